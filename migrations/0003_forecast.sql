-- A sealed round's plan in brief: its components by rule, and the work expected.
ALTER TABLE rounds ADD COLUMN forecast json;
