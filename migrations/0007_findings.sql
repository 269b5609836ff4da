-- How many calls of each 15 minutes have a finding, changed in the same transaction as the records.
-- Only calls with a known partner count. In the key, '' stands for "no subject".
CREATE TABLE finding_rollups (
    quarter timestamptz NOT NULL,
    by_us boolean NOT NULL,
    operator text COLLATE "C" NOT NULL,
    rule text COLLATE "C" NOT NULL,
    subject text COLLATE "C" NOT NULL,
    calls bigint NOT NULL,
    -- Of the first of those calls.
    clause text,
    detail text,
    PRIMARY KEY (quarter, operator, by_us, rule, subject)
) WITH (fillfactor = 80);
