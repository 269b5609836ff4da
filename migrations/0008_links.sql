-- The keep-alives of each link, minute by minute. A bit stands for a second in which one was sent,
-- so storing them again, or from a second probe, changes nothing.
CREATE TABLE keepalives (
    minute timestamptz NOT NULL,
    answered bigint NOT NULL,
    unanswered bigint NOT NULL,
    slowest_us bigint,
    by_us boolean NOT NULL,
    ours text COLLATE "C" NOT NULL,
    theirs text COLLATE "C" NOT NULL,
    PRIMARY KEY (minute, ours, theirs, by_us)
) WITH (fillfactor = 80);
