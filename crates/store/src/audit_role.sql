-- A user that may not create roles still migrates; its administrator then creates this one.
DO $$ BEGIN
    IF NOT EXISTS (SELECT FROM pg_roles WHERE rolname = 'clearband_audit') THEN
        CREATE ROLE clearband_audit LOGIN;
        GRANT clearband_audit TO CURRENT_USER;
    END IF;
EXCEPTION WHEN duplicate_object OR unique_violation OR insufficient_privilege THEN NULL;
END $$;

-- A restore that leaves out privileges lets everyone call these again.
REVOKE ALL ON FUNCTION sealed_entries, sealed_entry, sealed_history FROM PUBLIC;

DO $$ BEGIN
    GRANT SELECT ON bidders, api_keys, signing_keys, settings, markets, events, seals,
        publications, results, actions, terrain, surveys, register_events, standing_leases,
        billing, postings, unpaid, _sqlx_migrations TO clearband_audit;
    GRANT SELECT (id, name, email) ON people TO clearband_audit;
    GRANT SELECT (round_id, attempt, solver) ON tasks TO clearband_audit;

    -- These two it reads only through the views of the same names in its own schema.
    REVOKE ALL ON entries, rounds FROM clearband_audit;
    GRANT USAGE ON SCHEMA clearband_audit TO clearband_audit;
    GRANT SELECT ON clearband_audit.entries, clearband_audit.rounds TO clearband_audit;
    GRANT EXECUTE ON FUNCTION sealed_entries, sealed_entry, sealed_history TO clearband_audit;
EXCEPTION WHEN undefined_object THEN NULL;
END $$
