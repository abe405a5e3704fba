-- The regulator's billing terms, if it has set any.
CREATE TABLE billing (
    is_the_one     boolean PRIMARY KEY DEFAULT true CHECK (is_the_one),
    terms          json NOT NULL,
    refuse_overdue boolean NOT NULL
);

CREATE TABLE customers (
    bidder  text PRIMARY KEY REFERENCES bidders,
    details json NOT NULL
);

-- Invoices, credit notes and payments. One transaction adds them at a time, so each kind is counted
-- with no gap, and `balance` is the sum of the bidder's totals in that currency so far.
CREATE TABLE postings (
    id       bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    number   text NOT NULL UNIQUE,
    kind     text NOT NULL CHECK (kind IN ('invoice', 'credit_note', 'payment')),
    count    integer NOT NULL CHECK (count > 0),
    bidder   text NOT NULL,
    currency text NOT NULL,
    at       timestamptz NOT NULL,
    total    numeric NOT NULL,
    balance  numeric NOT NULL,
    against  text REFERENCES postings (number),
    -- What an invoice sold: a round's winners, or one lease.
    market   text NOT NULL,
    round    integer,
    lease    text,
    document json NOT NULL,
    UNIQUE (kind, count)
);
CREATE INDEX ON postings (bidder, currency, id);
CREATE INDEX ON postings (bidder, id);
CREATE INDEX ON postings (against) WHERE against IS NOT NULL;
CREATE INDEX ON postings (lease) WHERE lease IS NOT NULL;
CREATE UNIQUE INDEX ON postings (market, round, bidder) WHERE kind = 'invoice' AND round IS NOT NULL;

-- The invoices on which something is still owed, so that each call can ask whether one is overdue.
CREATE TABLE unpaid (
    number text PRIMARY KEY REFERENCES postings (number),
    bidder text NOT NULL,
    due_at timestamptz
);
CREATE INDEX ON unpaid (bidder, due_at);

-- The rounds whose winners have their invoices. An orchestrator numbers those of any other round that
-- is published, which an earlier release did.
CREATE TABLE invoiced_rounds (
    round_id bigint PRIMARY KEY REFERENCES publications
);

CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON postings
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON invoiced_rounds
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
