-- Row-level security hides open bids from the audit role's answers, but not from its plans: EXPLAIN
-- ANALYZE counts the rows that were filtered out, for any bidder that one names. So the role loses
-- the table, and gets functions that run as its owner, which no plan looks into.
--
-- These bodies are bound to their tables now, so no temporary table can stand in for `seals`.
CREATE FUNCTION sealed_entries(of_round bigint) RETURNS SETOF entries STABLE SECURITY DEFINER
BEGIN ATOMIC
    SELECT * FROM entries
    WHERE round_id = of_round AND EXISTS (SELECT FROM seals WHERE round_id = of_round);
END;

CREATE FUNCTION sealed_entry(of_round bigint, number integer)
    RETURNS SETOF entries STABLE SECURITY DEFINER ROWS 1
BEGIN ATOMIC
    SELECT * FROM entries
    WHERE (round_id, sequence) = (of_round, number)
      AND EXISTS (SELECT FROM seals WHERE round_id = of_round);
END;

CREATE FUNCTION sealed_history(of_round bigint, of_request text)
    RETURNS SETOF entries STABLE SECURITY DEFINER ROWS 10
BEGIN ATOMIC
    SELECT * FROM entries
    WHERE (round_id, request_id) = (of_round, of_request)
      AND EXISTS (SELECT FROM seals WHERE round_id = of_round);
END;

-- A role looks first in the schema of its own name, so its queries need no change.
CREATE SCHEMA clearband_audit;

CREATE VIEW clearband_audit.entries AS
    SELECT seals.round_id, sequence, action, bidder, class, request_id, request, accepted_at, salt,
           digest, public_key, signature, key_family, idempotency_key
    FROM seals, sealed_entries(seals.round_id);

-- `entries` counts a round's bids as they come.
CREATE VIEW clearband_audit.rounds AS
    SELECT id, market, number, state, practice, window_start, window_end, opens_at, closes_at,
           settings, secret, idempotency_key, reason,
           (SELECT entries FROM seals WHERE round_id = id) AS entries, attempt, tasks_total, forecast
    FROM rounds;

-- For rotating a key.
CREATE INDEX ON api_keys (family);
