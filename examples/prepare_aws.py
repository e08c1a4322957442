"""Make what examples/cluster-aws.yaml needs in an AWS account: a security group, and a bucket for results.

    python examples/prepare_aws.py MY.IP.ADD.RESS my-bucket [REGION]

The group lets SSH in from that address only. Run this again when your address changes.
"""

import contextlib
import ipaddress
import sys
from typing import Any

import boto3

GROUP = "sensor-sweep"


def security_group(ec2: Any, address: str) -> str:
    """The id of a group whose machines reach each other, and take nothing else but SSH from `address`."""
    network = ipaddress.IPv4Network(address)
    found = ec2.describe_security_groups(Filters=[{"Name": "group-name", "Values": [GROUP]}])[
        "SecurityGroups"
    ]
    group = found[0] if found else ec2.create_security_group(GroupName=GROUP, Description="Ray for sweeps")
    if group.get("IpPermissions"):
        ec2.revoke_security_group_ingress(GroupId=group["GroupId"], IpPermissions=group["IpPermissions"])
    rules = [
        {"IpProtocol": "-1", "UserIdGroupPairs": [{"GroupId": group["GroupId"]}]},
        {"IpProtocol": "tcp", "FromPort": 22, "ToPort": 22, "IpRanges": [{"CidrIp": str(network)}]},
    ]
    ec2.authorize_security_group_ingress(GroupId=group["GroupId"], IpPermissions=rules)
    return str(group["GroupId"])


def make_bucket(s3: Any, name: str, region: str) -> None:
    """Make a private bucket, unless you have it already."""
    # AWS refuses to be told its default region.
    place = {} if region == "us-east-1" else {"CreateBucketConfiguration": {"LocationConstraint": region}}
    with contextlib.suppress(s3.exceptions.BucketAlreadyOwnedByYou):
        s3.create_bucket(Bucket=name, **place)


def main(address: str, bucket: str, region: str = "us-east-1") -> None:
    """Make both, and say how to use them."""
    group = security_group(boto3.client("ec2", region), address)
    make_bucket(boto3.client("s3", region), bucket, region)
    print(f"Replace YOUR_SECURITY_GROUP with {group}, and submit with --out s3://{bucket}/NAME")


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    main(*sys.argv[1:])
