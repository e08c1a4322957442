# A Ray cluster on machines that you reach by SSH. docs/cluster.md has the whole story.
# Replace the YOUR_... values, then, from this folder:
#
#   ray up cluster.yaml
#   sweep submit demo --cluster cluster.yaml --out results/demo --down
#
# Each machine needs bash, rsync and the same Python, 3.11 or later, with its venv module.
cluster_name: sensor-sweep

provider:
  type: local
  head_ip: YOUR_HEAD_ADDRESS
  worker_ips: [YOUR_FIRST_WORKER_ADDRESS, YOUR_SECOND_WORKER_ADDRESS]  # Any number of them.

auth:
  ssh_user: YOUR_SSH_USER
  ssh_private_key: YOUR_SSH_KEY_FILE  # No passphrase: the head gets a copy, to reach the workers.

# Nothing below needs editing.

# `ray up` makes ~/.ray/auth_token if there is none, and copies it to every machine.
auth_mode: token

# Named one by one, so that .venv, .git and results stay at home.
file_mounts:
  ~/sensor-sweep/source/pyproject.toml: pyproject.toml
  ~/sensor-sweep/source/README.md: README.md
  ~/sensor-sweep/source/scenarios: scenarios
  ~/sensor-sweep/source/solvers: solvers
  ~/sensor-sweep/source/sweep: sweep
rsync_exclude: [__pycache__]
# The head lists the libraries that it installed, and the workers install the same versions.
cluster_synced_files: [~/sensor-sweep/versions.txt]

head_setup_commands:
  - bash ~/sensor-sweep/source/sweep/cluster/install.sh head
worker_setup_commands:
  - bash ~/sensor-sweep/source/sweep/cluster/install.sh worker

head_start_ray_commands:
  - ray stop
  # Ray's second autoscaler leaves some of a fixed list of machines unused.
  - >-
    source ~/sensor-sweep/venv/bin/activate; ulimit -n "$(ulimit -Hn)";
    RAY_enable_autoscaler_v2=0 ray start --head --port=6379 --dashboard-host=127.0.0.1
    --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  # Ray would otherwise refuse Python 3.11.2 beside 3.11.7.
  - >-
    source ~/sensor-sweep/venv/bin/activate; ulimit -n "$(ulimit -Hn)";
    RAY_DEFAULT_PYTHON_VERSION_MATCH_LEVEL=minor ray start --address="$RAY_HEAD_IP:6379" --disable-usage-stats
