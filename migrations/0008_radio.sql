-- Heights are kept once, under the digest by which any number of settings may name them.
CREATE TABLE terrain (
    digest  bytea PRIMARY KEY,
    lattice json NOT NULL,
    geotiff bytea NOT NULL
);
-- A GeoTIFF is compressed already.
ALTER TABLE terrain ALTER COLUMN geotiff SET STORAGE EXTERNAL;

-- A radio round's clashes, paths to receivers and closures. They may be millions, so each row holds
-- the next stretch of each of the three lists.
CREATE TABLE surveys (
    round_id bigint NOT NULL REFERENCES publications,
    piece    integer NOT NULL,
    document json NOT NULL,
    PRIMARY KEY (round_id, piece)
);

CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON terrain
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON surveys
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
