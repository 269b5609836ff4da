-- Call records, their identities and their roll-ups.
--
-- The large tables have no foreign keys and no triggers, and each of their keys holds a column
-- by which a cluster can distribute them: call_key, a hash of the Call-ID, or a roll-up's quarter.

-- One row for each call that was ever stored. It is not partitioned by time, so it sees a call
-- that arrives again with another date. A Call-ID finds its few legs by call_key, and their
-- records tell them apart by tags and hop.
CREATE TABLE call_index (
    call_key bigint NOT NULL,
    start_at timestamptz NOT NULL,
    id uuid NOT NULL,
    PRIMARY KEY (call_key, id)
);
CREATE INDEX call_index_id ON call_index (id);

-- One partition for each UTC day, made when its first record comes.
CREATE TABLE cdrs (
    call_key bigint NOT NULL,
    -- The answer, or the set-up of an unanswered call.
    start_at timestamptz NOT NULL,
    setup_at timestamptz NOT NULL,
    answered_at timestamptz,
    ended_at timestamptz NOT NULL,
    duration_ms bigint NOT NULL,
    id uuid NOT NULL,
    -- In ten-thousandths, so that sums are exact. At most one of the two is set.
    mos_narrow integer,
    mos_wide integer,
    sip_status smallint,
    q850_cause smallint,
    direction text COLLATE "C" NOT NULL,
    point text COLLATE "C",
    operator text COLLATE "C",
    incoming_route text COLLATE "C",
    outgoing_route text COLLATE "C",
    a_number text COLLATE "C",
    b_number text COLLATE "C",
    call_id text COLLATE "C" NOT NULL,
    -- Every further field of the record, under its name in the API.
    detail jsonb NOT NULL
) PARTITION BY RANGE (start_at);
CREATE INDEX cdrs_start ON cdrs (start_at);
CREATE INDEX cdrs_a_number ON cdrs (a_number);
CREATE INDEX cdrs_b_number ON cdrs (b_number);

-- Counts and sums for each 15 minutes, changed in the same transaction as the records.
-- In the key, '' and -1 stand for "none".
CREATE TABLE rollups (
    quarter timestamptz NOT NULL,
    sip_status smallint NOT NULL,
    q850_cause smallint NOT NULL,
    answered boolean NOT NULL,
    direction text COLLATE "C" NOT NULL,
    point text COLLATE "C" NOT NULL,
    operator text COLLATE "C" NOT NULL,
    trunk text COLLATE "C" NOT NULL,
    attempts bigint NOT NULL,
    duration_ms bigint NOT NULL,
    narrow_calls bigint NOT NULL,
    narrow_sum bigint NOT NULL,
    wide_calls bigint NOT NULL,
    wide_sum bigint NOT NULL,
    -- Calls below each of the bounds in the store's `rollup` module, and then the rest.
    pdd_histogram integer[] NOT NULL,
    narrow_histogram integer[] NOT NULL,
    wide_histogram integer[] NOT NULL,
    PRIMARY KEY (quarter, operator, point, trunk, direction, answered, sip_status, q850_cause)
) WITH (fillfactor = 80);

-- Adds two histograms. An empty one has no calls.
CREATE FUNCTION add_counts(a integer[], b integer[]) RETURNS integer[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ARRAY(
    SELECT coalesce(x, 0) + coalesce(y, 0) FROM unnest(a, b) WITH ORDINALITY AS counts (x, y, place) ORDER BY place
);

CREATE TABLE probes (
    name text PRIMARY KEY,
    last_seen_at timestamptz NOT NULL,
    last_seq bigint NOT NULL,
    -- Events of kinds that this version does not know.
    skipped_events bigint NOT NULL
);

-- The site file as it was given. The version with the latest effective time that has come is in force.
CREATE TABLE site_versions (
    version integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    effective_at timestamptz NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now(),
    toml text NOT NULL
);
