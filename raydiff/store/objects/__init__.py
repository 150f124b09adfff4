"""Storage in S3 and its like, through the library obstore.

Start with `prefixes.py`. `leases.py` keeps a second writer out, and `buckets.py` sends the requests.
"""
