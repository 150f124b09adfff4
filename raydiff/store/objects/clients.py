"""A client for a bucket, set up from the environment. This is the only file that sees keys."""

import os
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import botocore.session
from botocore.exceptions import BotoCoreError, ClientError
from obstore.exceptions import BaseError
from obstore.store import GCSStore, S3Store

from raydiff.errors import InputError

# botocore renews temporary keys at least ten minutes before they expire.
KEYS_LAST = timedelta(minutes=9)


def settings() -> tuple[tuple[str, str], ...]:
    """All in the environment that a client depends on."""
    return tuple(
        (name, os.environ[name]) for name in os.environ if name.startswith(("AWS_", "GOOGLE_", "HOME"))
    )


def connect(scheme: str, bucket: str, timeout: float) -> S3Store | GCSStore:
    """The client makes one attempt at each request, so that a writer can check its lease before the next."""
    retries: Any = {"max_retries": 0}
    options: Any = {"timeout": timedelta(seconds=timeout)}
    try:
        if scheme == "gs":
            return GCSStore(bucket, client_options=options, retry_config=retries)
        return _s3(bucket, options, retries)
    except InputError:
        raise
    except (BotoCoreError, ClientError, BaseError, ValueError, OSError) as error:
        cause = type(error).__name__  # Its text may quote a line of a file of keys.
    family = "GOOGLE_* settings" if scheme == "gs" else "AWS_* settings, AWS_PROFILE and the files in ~/.aws"
    raise InputError(f"{scheme}://{bucket}: the settings cannot be used ({cause}). Check the {family}.")


def _s3(bucket: str, options: Any, retries: Any) -> S3Store:
    """obstore reads only the environment. botocore adds profiles, single sign-on and a machine's role."""
    session = botocore.session.Session()
    environment, config = os.environ.get, dict[str, Any]()
    if region := environment("AWS_REGION") or session.get_config_variable("region"):
        config["region"] = region
    named = (environment(f"AWS_ENDPOINT{end}") for end in ("_URL_S3", "_URL", ""))
    if endpoint := next(filter(None, named), None) or session.get_scoped_config().get("endpoint_url"):
        if not endpoint.startswith(("http://", "https://")) or "@" in endpoint:
            raise InputError(
                f"s3://{bucket}: AWS_ENDPOINT_URL must start with http:// or https://, and hold no keys. "
                "Give one such as https://storage.example.org:9000."
            )
        config["endpoint"] = endpoint
        options["allow_http"] = endpoint.startswith("http://")
    if bundle := session.get_config_variable("ca_bundle"):
        options["root_certificate"] = Path(bundle).read_bytes()
    if environment("AWS_SKIP_SIGNATURE", "").lower() not in ("true", "1"):
        config["credential_provider"] = _provider(session, bucket)
    return S3Store(bucket, client_options=options, retry_config=retries, **config)


def _provider(session: botocore.session.Session, bucket: str) -> Any:
    credentials = session.get_credentials()
    if credentials is None:
        raise InputError(
            f"s3://{bucket}: no keys were found. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or name a "
            "profile with AWS_PROFILE. To read a public bucket, set AWS_SKIP_SIGNATURE=true."
        )

    def provide() -> dict[str, Any]:
        keys = credentials.get_frozen_credentials()
        return {
            "access_key_id": keys.access_key,
            "secret_access_key": keys.secret_key,
            "token": keys.token,
            "expires_at": datetime.now(UTC) + KEYS_LAST,
        }

    provide()  # A sign-on that has expired shows here, and not as an outage.
    return provide
