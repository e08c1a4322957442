# An on-demand head, and spot workers that come and go with the work. It costs money while it is up.
# Its sizes fit a new account's quotas. It has been tried against a stand-in for AWS, and NOT on AWS.
#
# From the checkout's top folder, with boto3 installed and your AWS credentials set up:
#
#   python examples/prepare_aws.py MY.IP.ADD.RESS my-bucket     # Prints YOUR_SECURITY_GROUP.
#   $EDITOR examples/cluster-aws.yaml     # Fill that in, and the id of Ubuntu 24.04 (x86-64) in your region.
#   ray up examples/cluster-aws.yaml
#   sweep submit demo --cluster examples/cluster-aws.yaml --out s3://my-bucket/demo --detach --down
cluster_name: sensor-sweep-aws

provider:
  type: aws
  region: us-east-1
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

# A new account may run 5 cores of spot instances. With a larger quota, raise both of these and the workers' size.
max_workers: 2
upscaling_speed: 4.0
idle_timeout_minutes: 5

head_node_type: head
available_node_types:
  head:
    resources: {CPU: 3}  # So that a sweep goes on without spot workers. The fourth is the coordinator's.
    node_config:
      InstanceType: m7i.xlarge
      ImageId: &image YOUR_UBUNTU_AMI
      SecurityGroupIds: &groups [YOUR_SECURITY_GROUP]  # Ray's own group would open SSH to the world.
      IamInstanceProfile: {Name: sensor-sweep-head}  # Ray's own role would have all of EC2 and S3.
      BlockDeviceMappings:
        - {DeviceName: /dev/sda1, Ebs: {VolumeSize: 100, VolumeType: gp3}}
  spot:
    min_workers: 0
    max_workers: 2
    resources: {CPU: 2}
    node_config:
      InstanceType: c7a.large
      ImageId: *image
      SecurityGroupIds: *groups
      InstanceMarketOptions: {MarketType: spot}
      BlockDeviceMappings:
        - {DeviceName: /dev/sda1, Ebs: {VolumeSize: 30, VolumeType: gp3}}

# The rest is as in cluster.yaml, which gives the reasons, plus Ubuntu's venv module and the head's boto3.
auth_mode: token

file_mounts:
  ~/sensor-sweep/source/pyproject.toml: pyproject.toml
  ~/sensor-sweep/source/README.md: README.md
  ~/sensor-sweep/source/scenarios: scenarios
  ~/sensor-sweep/source/solvers: solvers
  ~/sensor-sweep/source/sweep: sweep
rsync_exclude: [__pycache__]
cluster_synced_files: [~/sensor-sweep/versions.txt]

setup_commands:
  - cloud-init status --wait; sudo apt-get update && sudo apt-get -o DPkg::Lock::Timeout=300 install -y python3-venv
head_setup_commands:
  - bash ~/sensor-sweep/source/sweep/cluster/install.sh head
  - ~/sensor-sweep/venv/bin/pip install --quiet boto3
worker_setup_commands:
  - bash ~/sensor-sweep/source/sweep/cluster/install.sh worker

head_start_ray_commands:
  - ray stop
  - >-
    source ~/sensor-sweep/venv/bin/activate; ulimit -n "$(ulimit -Hn)";
    RAY_enable_autoscaler_v2=0 ray start --head --port=6379 --dashboard-host=127.0.0.1
    --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - >-
    source ~/sensor-sweep/venv/bin/activate; ulimit -n "$(ulimit -Hn)";
    RAY_DEFAULT_PYTHON_VERSION_MATCH_LEVEL=minor ray start --address="$RAY_HEAD_IP:6379" --disable-usage-stats
