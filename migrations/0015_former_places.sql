-- Prices are found by their place alone: their agreement and their start. An index by id took more work than all the rest of a row.

-- Each place that an answered call has had and lost, to a merge or to a change of the site.
-- A call's prices lie at its present place or at one of these. A row goes with the day of its start.
CREATE TABLE former_places (
    call_key bigint NOT NULL,
    id uuid NOT NULL,
    start_at timestamptz NOT NULL,
    operator text COLLATE "C" NOT NULL,
    direction text COLLATE "C" NOT NULL
);
CREATE INDEX former_places_id ON former_places (id);
CREATE INDEX former_places_start ON former_places (start_at);

WITH found AS MATERIALIZED (
    SELECT call_key, id, start_at, agreement, operator, direction, answered_at FROM prices LEFT JOIN cdrs USING (call_key, id, start_at)
) INSERT INTO former_places
SELECT call_key, found.id, start_at, own.operator, own.direction FROM found JOIN agreements AS own ON own.id = agreement
WHERE answered_at IS NULL OR (found.operator, found.direction) IS DISTINCT FROM (own.operator, own.direction);

DROP INDEX prices_start;
ALTER TABLE prices DROP CONSTRAINT prices_pkey;
ALTER TABLE prices ADD PRIMARY KEY (agreement, start_at, id, call_key, month);
