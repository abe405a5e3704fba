-- A payload is read once and then emptied, so compressing it only delays its stage.
ALTER TABLE tasks ALTER COLUMN payload SET STORAGE EXTERNAL;

-- A foreign key is checked row by row, which was a quarter of the time to store results.
-- Publications are append-only, so one check for each statement says as much.
ALTER TABLE results DROP CONSTRAINT results_round_id_fkey;

CREATE FUNCTION refuse_unpublished_results() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF EXISTS (SELECT FROM (SELECT DISTINCT round_id FROM added) AS named
               WHERE NOT EXISTS (SELECT FROM publications p WHERE p.round_id = named.round_id)) THEN
        RAISE EXCEPTION 'results need a publication' USING ERRCODE = 'foreign_key_violation';
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER published_only AFTER INSERT ON results REFERENCING NEW TABLE AS added
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_unpublished_results();
