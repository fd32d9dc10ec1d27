"""What would stop a new cluster, found before it costs anything. Nothing here changes the account."""

from emr.account import Account
from emr.options import EmrOptions
from emr.preflight import network, quota, roles
from emr.preflight.readiness import Readiness


def examine(account: Account, options: EmrOptions) -> Readiness:
    readiness = Readiness(options)
    with readiness.trying("the roles"):
        roles.check_existence(account, readiness)
    with readiness.trying("the service role's policies"):
        roles.read_policies(account, readiness)
    with readiness.trying("the instance type"):
        quota.read_instance_type(account, readiness)
    with readiness.trying("whether EMR offers the instance type"):
        quota.check_offered(account, readiness)
    with readiness.trying("the subnet"):
        network.check(account, readiness)
    with readiness.trying("the vCPU quota"):
        quota.check(account, readiness)
    return readiness
