-- A lease may be a block of channels, and may start later than its request's first start.
--
-- `channel` stays its lowest channel, and a winner's `starts_at` and `ends_at` are those of its
-- lease. The new columns are NULL for losers, and in rounds of rules version 1.
ALTER TABLE results
    ADD COLUMN channels text[],
    ADD COLUMN low_mhz  numeric,
    ADD COLUMN high_mhz numeric;
