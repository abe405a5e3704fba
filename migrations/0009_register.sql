-- The register of leases. A winner in `results` of a binding round is a lease as it stands, until an
-- event says otherwise. So the leases of earlier rounds are in the register with nothing copied, and
-- so are any that an earlier release publishes while it is being replaced.
CREATE TABLE register_events (
    position    integer PRIMARY KEY CHECK (position > 0),
    document    json NOT NULL,
    -- The rest repeats the lease in the document, for the indexes.
    series      bigint NOT NULL,
    number      integer NOT NULL,
    at          timestamptz NOT NULL,
    market      text NOT NULL,
    settings    bytea NOT NULL,
    -- NULL for a holder that is no bidder.
    bidder      text,
    is_standing boolean NOT NULL,
    starts_at   timestamptz NOT NULL,
    ends_at     timestamptz NOT NULL,
    footprint   box
);
CREATE INDEX ON register_events (series, number, position);
CREATE INDEX ON register_events (bidder, series, number);
CREATE INDEX ON register_events (market, series, number);
CREATE INDEX ON register_events (at);
CREATE INDEX ON register_events USING gist (tstzrange(starts_at, ends_at), footprint)
    WHERE is_standing;

-- Waits until no other transaction is changing the register, and gives its last event's position.
CREATE FUNCTION lock_register() RETURNS integer LANGUAGE plpgsql AS $$
BEGIN
    PERFORM pg_advisory_xact_lock(x'726567697374'::bigint);
    RETURN (SELECT coalesce(max(position), 0) FROM register_events);
END $$;

-- Rounds clear in the order of their seals, each against the register as it was at its own. A trigger
-- gives a seal its turn, so that one by an earlier release gets a turn too.
ALTER TABLE seals
    ADD COLUMN turn              bigint NOT NULL DEFAULT 0,
    ADD COLUMN register_position integer NOT NULL DEFAULT 0;
CREATE SEQUENCE seal_turns;

CREATE FUNCTION take_turn() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    NEW.register_position := lock_register();
    NEW.turn := nextval('seal_turns');
    RETURN NEW;
END $$;

CREATE TRIGGER takes_its_turn BEFORE INSERT ON seals FOR EACH ROW EXECUTE FUNCTION take_turn();

-- The leases that a published round was cleared against. Each row holds the next stretch of them.
CREATE TABLE standing_leases (
    round_id bigint NOT NULL REFERENCES publications,
    piece    integer NOT NULL,
    document json NOT NULL,
    PRIMARY KEY (round_id, piece)
);

-- A transfer that is under way. Any event on its lease ends it.
CREATE TABLE transfers (
    series      bigint NOT NULL,
    number      integer NOT NULL,
    seller      text NOT NULL REFERENCES bidders,
    buyer       text NOT NULL REFERENCES bidders,
    offered_at  timestamptz NOT NULL,
    accepted_at timestamptz,
    PRIMARY KEY (series, number)
);

-- The answer to each change of the register or the accounts that had an idempotency key.
CREATE TABLE answered_calls (
    caller          text NOT NULL,
    idempotency_key text NOT NULL,
    request_digest  bytea NOT NULL,
    answer          bytea,
    PRIMARY KEY (caller, idempotency_key)
);

CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON register_events
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON standing_leases
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
