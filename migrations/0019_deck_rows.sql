-- What carriers' decks say beyond a rate, a fee and an increment.

ALTER TABLE tariff_rows ADD grace_seconds integer NOT NULL DEFAULT 0;
-- The calls of a blocked code have no price, and do not fall to a shorter one.
ALTER TABLE tariff_rows ADD is_blocked boolean NOT NULL DEFAULT false;
-- The A-number prefixes that the deck itself gives for the row's origin, with commas between them, or 'local'.
ALTER TABLE tariff_rows ADD callers text;
