-- Postgres's image runs this once, when it makes the database.
\getenv password AUDIT_PASSWORD
CREATE ROLE clearband_audit LOGIN PASSWORD :'password';
