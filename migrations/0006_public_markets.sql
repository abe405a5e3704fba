-- Anyone may read a public market's terms, rounds, availability and leases with no key.
ALTER TABLE markets ADD COLUMN public boolean NOT NULL DEFAULT false;
