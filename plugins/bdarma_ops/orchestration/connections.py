"""Open an Airflow connection as its provider defines it, TLS settings included."""

import json
from importlib.util import find_spec
from typing import Any

import sqlalchemy as sa
from airflow.sdk import Connection

from bdarma_ops.errors import InputError
from bdarma_ops.support.connections import Database
from bdarma_ops.support.redaction import redact

# The extras of a Postgres connection that are for its hook. All others are for the driver.
FOR_THE_HOOK = {"cursor", "iam", "sqlalchemy_query", "sqlalchemy_scheme", "aws_conn_id", "azure_conn_id"}
FOR_THE_HOOK |= {"redshift", "redshift-serverless", "cluster-identifier", "workgroup-name"}


def look_up(connection_id: str) -> Database:
    connection = Connection.get(connection_id)
    if connection.conn_type == "sqlite":
        # A URI puts the file in the schema, and the connection form puts it in the host.
        return f"sqlite:///{connection.host or '/' + str(connection.schema).lstrip('/')}"
    if connection.conn_type == "postgresql":
        connection.conn_type = "postgres"
    if connection.conn_type == "postgres" and find_spec("airflow.providers.postgres") is None:
        return _plain_postgres(connection)
    hook = _hook(connection)
    options: dict[str, Any] = {"poolclass": sa.NullPool, "hide_parameters": True}
    # SQLAlchemy reads rows as tuples, whichever cursor the connection's other users prefer.
    extras = {key: value for key, value in connection.extra_dejson.items() if key != "cursor"}
    hook.connection.extra = json.dumps(extras)
    # The URLs of these two hooks drop or garble settings that their own `get_conn` applies.
    if connection.conn_type == "postgres":
        for_driver = {key: value for key, value in extras.items() if key not in hook.ignored_extra_options}
        options["connect_args"] = {"connect_timeout": 20} | for_driver
    elif connection.conn_type == "mysql" and extras.get("client") != "pymysql":
        options["creator"] = hook.get_conn
    elif connection.conn_type == "mysql" and (tls := extras.get("ssl")):
        options["connect_args"] = {"ssl": json.loads(tls) if isinstance(tls, str) else tls}
    try:
        return hook.get_sqlalchemy_engine(options)
    except (ImportError, sa.exc.ArgumentError, ValueError, TypeError) as error:
        raise InputError(
            redact(f"The connection {connection_id!r} cannot be used: {error}. Check it, and its driver.")
        ) from None


def _hook(connection: Connection) -> Any:
    from airflow.sdk.exceptions import AirflowException

    try:
        hook = connection.get_hook()
    except (AirflowException, ImportError) as error:
        raise InputError(
            f"The connection {connection.conn_id!r} is of type {connection.conn_type}: {error}. "
            "Install that database's Airflow provider on the workers."
        ) from None
    if not hasattr(hook, "get_sqlalchemy_engine"):
        raise InputError(
            f"The connection {connection.conn_id!r} is of type {connection.conn_type}, not a SQL database."
        )
    return hook


def _plain_postgres(connection: Connection) -> str:
    extras = connection.extra_dejson
    if extras.get("iam"):
        raise InputError(f"The connection {connection.conn_id!r} uses IAM. Install apache-airflow-providers-postgres.")
    query = {key: value for key, value in extras.items() if key not in FOR_THE_HOOK} | extras.get(
        "sqlalchemy_query", {}
    )
    url = sa.URL.create(
        "postgresql+psycopg2",
        connection.login,
        connection.password,
        connection.host or None,
        connection.port,
        connection.schema,
        {key: str(value) for key, value in query.items()},
    )
    return url.render_as_string(hide_password=False)
