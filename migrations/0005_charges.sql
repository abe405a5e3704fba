-- What each price rests on. All four are NULL in rounds of rules version 1.
--
-- `component` and a winner's `reserve` are set under bidder pricing, whose charges are their sums.
-- `credit` is what a bidding credit took off to leave `price`.
ALTER TABLE results
    ADD COLUMN guarantee text,
    ADD COLUMN component integer,
    ADD COLUMN reserve   numeric,
    ADD COLUMN credit    numeric;
