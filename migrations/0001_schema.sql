-- Clearband's schema. docs/schema.md describes each table.

CREATE TABLE bidders (
    id           text PRIMARY KEY,
    display_name text NOT NULL,
    state        text NOT NULL CHECK (state IN ('pending', 'approved', 'suspended')),
    class        text NOT NULL,
    max_requests integer CHECK (max_requests > 0),
    max_total    numeric CHECK (max_total >= 0)
);
CREATE INDEX ON bidders (state, id);

CREATE TABLE api_keys (
    id         text PRIMARY KEY,
    hash       bytea NOT NULL UNIQUE,
    role       text NOT NULL CHECK (role IN ('regulator', 'bidder', 'auditor')),
    bidder     text REFERENCES bidders CHECK ((bidder IS NOT NULL) = (role = 'bidder')),
    -- The first key of the line that its holder has rotated or issued it from.
    family     text NOT NULL,
    label      text NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now(),
    revoked_at timestamptz
);
CREATE INDEX ON api_keys (bidder, id);

CREATE TABLE signing_keys (
    public_key    bytea PRIMARY KEY,
    first_seen_at timestamptz NOT NULL DEFAULT now()
);

-- Signed documents are json, not jsonb, which would rewrite their numbers.
CREATE TABLE settings (
    digest  bytea PRIMARY KEY,
    body    json NOT NULL,
    summary json NOT NULL
);

CREATE TABLE markets (
    name            text PRIMARY KEY,
    settings        bytea NOT NULL REFERENCES settings,
    schedule        json,
    -- The next scheduled window is the first that starts at or after this.
    scheduled_until timestamptz CHECK (scheduled_until IS NULL OR schedule IS NOT NULL),
    practice        boolean NOT NULL,
    paused          boolean NOT NULL DEFAULT false
);

CREATE TABLE rounds (
    id              bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    market          text NOT NULL REFERENCES markets,
    number          integer NOT NULL,
    state           text NOT NULL CHECK (state IN
        ('scheduled', 'open', 'sealed', 'clearing', 'published', 'cancelled', 'failed', 'missed')),
    practice        boolean NOT NULL,
    window_start    timestamptz NOT NULL,
    window_end      timestamptz NOT NULL CHECK (window_end > window_start),
    opens_at        timestamptz NOT NULL,
    closes_at       timestamptz,
    settings        bytea NOT NULL REFERENCES settings,
    secret          bytea NOT NULL,
    idempotency_key text,
    reason          text NOT NULL DEFAULT '',
    entries         integer NOT NULL DEFAULT 0,
    attempt         integer NOT NULL DEFAULT 0,
    tasks_total     integer NOT NULL DEFAULT 0,
    UNIQUE (market, number),
    UNIQUE (market, idempotency_key)
);
CREATE INDEX ON rounds (market, id);
CREATE INDEX ON rounds (state, id);
CREATE INDEX ON rounds (market, window_end);

CREATE TABLE events (
    market   text NOT NULL REFERENCES markets,
    position integer NOT NULL,
    round_id bigint NOT NULL REFERENCES rounds,
    state    text NOT NULL,
    at       timestamptz NOT NULL DEFAULT clock_timestamp(),
    PRIMARY KEY (market, position)
);

CREATE TABLE entries (
    -- No foreign key, which would lock the round once more for each bid: the writer holds its lock.
    round_id        bigint NOT NULL,
    sequence        integer NOT NULL,
    action          text NOT NULL CHECK (action IN ('submit', 'amend', 'withdraw')),
    bidder          text NOT NULL,
    class           text NOT NULL,
    request_id      text NOT NULL,
    request         json CHECK ((request IS NULL) = (action = 'withdraw')),
    accepted_at     timestamptz NOT NULL,
    salt            bytea NOT NULL,
    digest          bytea NOT NULL,
    public_key      bytea NOT NULL,
    signature       bytea NOT NULL,
    key_family      text NOT NULL,
    idempotency_key text,
    PRIMARY KEY (round_id, sequence)
);
CREATE INDEX ON entries (round_id, request_id, sequence);
CREATE INDEX ON entries (round_id, bidder, sequence);

CREATE TABLE seals (
    round_id bigint PRIMARY KEY REFERENCES rounds,
    document json NOT NULL
);

-- Any role but the tables' owner, and so the audit service, sees only entries that are sealed.
ALTER TABLE entries ENABLE ROW LEVEL SECURITY;
CREATE POLICY sealed_only ON entries FOR SELECT
    USING ((SELECT true FROM seals WHERE seals.round_id = entries.round_id));

CREATE TABLE tasks (
    round_id      bigint NOT NULL REFERENCES rounds,
    attempt       integer NOT NULL,
    stage         integer NOT NULL,
    position      integer NOT NULL,
    rules_version integer NOT NULL,
    -- Both are emptied once the round is over.
    payload       bytea,
    answer        bytea,
    solver        text,
    strikes       integer NOT NULL DEFAULT 0,
    PRIMARY KEY (round_id, attempt, stage, position)
);

CREATE TABLE publications (
    round_id bigint PRIMARY KEY REFERENCES seals,
    market   text NOT NULL REFERENCES markets,
    position integer NOT NULL,
    document json NOT NULL,
    totals   json NOT NULL,
    plan     json NOT NULL,
    UNIQUE (market, position)
);

CREATE TABLE results (
    round_id   bigint NOT NULL REFERENCES publications,
    -- The entry that first submitted the request, and the one that last amended it.
    sequence   integer NOT NULL,
    entry      integer NOT NULL,
    bidder     text NOT NULL,
    request_id text NOT NULL,
    starts_at  timestamptz NOT NULL,
    ends_at    timestamptz NOT NULL,
    footprint  box,
    channel    text,
    price      numeric CHECK (price >= 0),
    reason     text CHECK ((reason IS NULL) = (channel IS NOT NULL)),
    PRIMARY KEY (round_id, sequence)
);
CREATE INDEX ON results (bidder, round_id, sequence);
CREATE INDEX ON results (round_id, bidder) WHERE channel IS NOT NULL;
CREATE INDEX ON results USING gist (tstzrange(starts_at, ends_at), footprint)
    WHERE footprint IS NOT NULL;

CREATE TABLE actions (
    id      bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    at      timestamptz NOT NULL DEFAULT clock_timestamp(),
    actor   text NOT NULL,
    action  text NOT NULL,
    market  text NOT NULL,
    subject text NOT NULL,
    reason  text NOT NULL
);
CREATE INDEX ON actions (market, id);

CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION '% is append-only', TG_TABLE_NAME USING ERRCODE = 'insufficient_privilege';
END $$;

DO $$
DECLARE
    name text;
BEGIN
    FOREACH name IN ARRAY ARRAY[
        'signing_keys', 'settings', 'events', 'entries', 'seals', 'publications', 'results', 'actions'
    ] LOOP
        EXECUTE format(
            'CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON %I
             FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()', name);
    END LOOP;
END $$;

CREATE FUNCTION refuse_late_entries() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF EXISTS (SELECT FROM seals WHERE round_id IN (SELECT round_id FROM added)) THEN
        RAISE EXCEPTION 'a sealed round takes no entries' USING ERRCODE = 'insufficient_privilege';
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER sealed_is_final AFTER INSERT ON entries REFERENCING NEW TABLE AS added
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_late_entries();
