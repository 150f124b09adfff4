# An autoscaling cluster on AWS for Ray's cluster launcher. Run `ray up cluster.yaml` from the root
# of the checkout. It is checked against Ray's schema but has not been launched: see docs/clusters.md.
cluster_name: raydiff

# The launcher copies your ~/.ray/auth_token to every node, and Ray refuses calls without it.
auth_mode: token

max_workers: 8
upscaling_speed: 2.0
idle_timeout_minutes: 5

provider:
  type: aws
  region: us-west-2
  cache_stopped_nodes: false
  # With no IpPermissions here, the launcher admits SSH and traffic between the nodes, and nothing else.
  security_group:
    GroupName: raydiff

auth:
  ssh_user: ubuntu

# The image gives every node the same Python and Ray. It runs on Ray's default machine image for the region.
docker:
  image: rayproject/ray:2.61.0-py312-cpu
  container_name: raydiff
  pull_before_run: true
  # ~/work lies on the head's own disk, so a study's files outlive the container.
  head_run_options: ["--volume /home/ubuntu/work:/home/ray/work"]

head_node_type: head

# One instance family throughout: draws repeat bit for bit only on one kind of processor.
available_node_types:
  head:
    # The head runs the driver, so it is not a spot instance. Two of its cores are left to the driver.
    resources: {CPU: 2}
    node_config:
      InstanceType: c7a.xlarge
      BlockDeviceMappings:
        - DeviceName: /dev/sda1
          Ebs: {VolumeSize: 400, VolumeType: gp3}
  worker:
    min_workers: 0
    max_workers: 8
    resources: {CPU: 16}
    node_config:
      InstanceType: c7a.4xlarge
      # A reclaimed worker costs only the work since its chains' last checkpoints.
      InstanceMarketOptions: {MarketType: spot}
      BlockDeviceMappings:
        - DeviceName: /dev/sda1
          Ebs: {VolumeSize: 256, VolumeType: gp3}

file_mounts:
  ~/raydiff: .
cluster_synced_files: []
# Ray applies both lists to `ray rsync-up` too. So they name nothing that could be data, and no .gitignore is
# consulted, since those usually list data.
rsync_exclude: [.git, ".venv*", __pycache__, .hypothesis, .mypy_cache, .pytest_cache, .ruff_cache]
rsync_filter: []

initialization_commands:
  - mkdir -p /home/ubuntu/work

setup_commands:
  # Every version is fixed, so a node that joins tomorrow computes as one that joined today.
  - cd ~/raydiff && pip install --constraint constraints.txt --editable '.[s3]'
  - grep -q RAY_AUTH_MODE ~/.bashrc || echo 'export RAY_AUTH_MODE=token' >> ~/.bashrc
head_setup_commands:
  - pip install --constraint ~/raydiff/constraints.txt boto3
  # Results go to a bucket in the cluster's region: -o s3://BUCKET/PATH. The role that the launcher gives the
  # head may write there, and workers need no access.
  - grep -q AWS_REGION ~/.bashrc || echo 'export AWS_REGION=us-west-2' >> ~/.bashrc
worker_setup_commands: []

head_start_ray_commands:
  - ray stop
  - >-
    ulimit -n 65536; RAY_AUTH_MODE=token ray start --head --port=6379 --dashboard-host=127.0.0.1
    --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ulimit -n 65536; RAY_AUTH_MODE=token ray start --address=$RAY_HEAD_IP:6379
