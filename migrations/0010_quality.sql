-- More figures, and two more ways to group them. The program fills all this from the stored records.

-- What the figures need of a record, so that no query has to open its detail.
ALTER TABLE cdrs
    ADD packets bigint,
    ADD lost bigint,
    ADD pdd_ms bigint,
    ADD jitter_us integer,
    ADD round_trip_us integer,
    -- These two are null without audio.
    ADD is_one_way boolean,
    ADD is_marked boolean,
    ADD is_unknown_peer boolean,
    -- The partner's trunk on this hop.
    ADD trunk text COLLATE "C",
    -- The B-number's class, or its calling code if it is international.
    ADD destination text COLLATE "C",
    -- In capitals.
    ADD codec text COLLATE "C";

-- Counts and sums for each 15 minutes, changed in the same transaction as the records.
-- In the key, '' and -1 stand for "none".
DROP TABLE rollups;
CREATE TABLE rollups (
    quarter timestamptz NOT NULL,
    attempts bigint NOT NULL,
    duration_ms bigint NOT NULL,
    unknown_peers bigint NOT NULL,
    packets bigint NOT NULL,
    lost bigint NOT NULL,
    -- Of each measure: the calls that have it, and the sum of their values.
    narrow_calls bigint NOT NULL,
    narrow_sum bigint NOT NULL,
    wide_calls bigint NOT NULL,
    wide_sum bigint NOT NULL,
    pdd_calls bigint NOT NULL,
    pdd_sum bigint NOT NULL,
    jitter_calls bigint NOT NULL,
    jitter_sum bigint NOT NULL,
    trip_calls bigint NOT NULL,
    trip_sum bigint NOT NULL,
    one_way_calls bigint NOT NULL,
    one_way_sum bigint NOT NULL,
    marked_calls bigint NOT NULL,
    marked_sum bigint NOT NULL,
    sip_status smallint NOT NULL,
    q850_cause smallint NOT NULL,
    answered boolean NOT NULL,
    direction text COLLATE "C" NOT NULL,
    point text COLLATE "C" NOT NULL,
    operator text COLLATE "C" NOT NULL,
    trunk text COLLATE "C" NOT NULL,
    destination text COLLATE "C" NOT NULL,
    codec text COLLATE "C" NOT NULL,
    -- Calls below each of the bounds in the store's `rollup` module, and then the rest.
    pdd_histogram integer[] NOT NULL,
    narrow_histogram integer[] NOT NULL,
    wide_histogram integer[] NOT NULL,
    PRIMARY KEY (quarter, operator, point, trunk, direction, destination, codec, answered, sip_status, q850_cause)
) WITH (fillfactor = 80);

-- How the calls fill the time, from set-up to end. Each array has the quarter's 15 minutes.
CREATE TABLE loads (
    quarter timestamptz NOT NULL,
    direction text COLLATE "C" NOT NULL,
    point text COLLATE "C" NOT NULL,
    operator text COLLATE "C" NOT NULL,
    trunk text COLLATE "C" NOT NULL,
    destination text COLLATE "C" NOT NULL,
    codec text COLLATE "C" NOT NULL,
    -- The calls in progress as the minute begins.
    calls bigint[] NOT NULL,
    busy_ms bigint[] NOT NULL,
    PRIMARY KEY (quarter, operator, point, trunk, direction, destination, codec)
) WITH (fillfactor = 80);

CREATE FUNCTION add_counts(a bigint[], b bigint[]) RETURNS bigint[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ARRAY(SELECT x + y FROM unnest(a, b) WITH ORDINALITY AS counts (x, y, place) ORDER BY place);

-- What is agreed with an operator, by figure.
CREATE TABLE quality_targets (
    operator text COLLATE "C" PRIMARY KEY,
    targets jsonb NOT NULL
);
