#!/bin/sh
# Postgres runs this once, on an empty volume. Prefect needs a database of its own,
# because it too keeps its schema version in a table named alembic_version.
set -eu

psql -v ON_ERROR_STOP=1 --username "$POSTGRES_USER" --dbname postgres <<'SQL'
\getenv epidb EPIDB_DB_PASSWORD
\getenv prefect PREFECT_DB_PASSWORD
\getenv analyst ANALYST_DB_PASSWORD
CREATE ROLE epidb LOGIN PASSWORD :'epidb';
CREATE ROLE prefect LOGIN PASSWORD :'prefect';
CREATE ROLE analyst LOGIN PASSWORD :'analyst';
CREATE DATABASE epidb OWNER epidb;
CREATE DATABASE prefect OWNER prefect;
REVOKE ALL ON DATABASE epidb, prefect FROM PUBLIC;
GRANT CONNECT ON DATABASE epidb TO analyst;
\connect epidb
ALTER DEFAULT PRIVILEGES FOR ROLE epidb GRANT SELECT ON TABLES TO analyst;
SQL
