-- Someone who acts for a bidder, the regulator or an auditor, and signs in by a link.
CREATE TABLE people (
    id           text PRIMARY KEY,
    role         text NOT NULL CHECK (role IN ('regulator', 'bidder', 'auditor')),
    bidder       text REFERENCES bidders CHECK ((bidder IS NOT NULL) = (role = 'bidder')),
    name         text NOT NULL,
    email        text NOT NULL,
    -- As in api_keys. A person sees the open bids of this family, and no others.
    family       text NOT NULL,
    -- The family that they began in. Rotating one of its keys takes them out of it.
    first_family text NOT NULL,
    -- Empty for the one who applied.
    invited_by   text NOT NULL,
    muted        text[] NOT NULL DEFAULT '{}',
    follows      text[] NOT NULL DEFAULT '{}',
    created_at   timestamptz NOT NULL DEFAULT now(),
    confirmed_at timestamptz,
    removed_at   timestamptz
);
CREATE UNIQUE INDEX ON people (lower(email), role, coalesce(bidder, '')) WHERE removed_at IS NULL;
CREATE INDEX ON people (bidder);

-- A person's session is a key that expires.
ALTER TABLE api_keys ADD COLUMN person text REFERENCES people, ADD COLUMN expires_at timestamptz;
CREATE INDEX ON api_keys (person) WHERE person IS NOT NULL;

CREATE TABLE sign_in_links (
    hash       bytea PRIMARY KEY,
    person     text NOT NULL REFERENCES people,
    expires_at timestamptz NOT NULL
);

-- Each time that a link was asked for, by the hash of its purpose and address, known or not.
CREATE TABLE asked_links (
    address bytea NOT NULL,
    at      timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX ON asked_links (address, at);

-- The queue of mail. A letter holds no link: one is made as it is sent.
CREATE TABLE letters (
    id        bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    person    text NOT NULL REFERENCES people,
    document  json NOT NULL,
    has_link  boolean NOT NULL,
    -- Names what a reminder is for, so that nobody gets it twice.
    occasion  text,
    queued_at timestamptz NOT NULL DEFAULT now(),
    due_at    timestamptz NOT NULL DEFAULT now(),
    attempts  integer NOT NULL DEFAULT 0,
    sent_at   timestamptz,
    UNIQUE (occasion, person)
);
CREATE INDEX ON letters (attempts, has_link DESC, id) WHERE sent_at IS NULL;
