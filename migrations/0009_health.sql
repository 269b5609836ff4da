-- Each live probe's latest report.
CREATE TABLE probe_health (
    name text PRIMARY KEY,
    -- On the server's clock.
    heard_at timestamptz NOT NULL,
    health jsonb NOT NULL
);

-- From a probe's last report to the start of its next unbroken watch.
CREATE TABLE blind_times (
    probe text NOT NULL,
    from_at timestamptz NOT NULL,
    to_at timestamptz NOT NULL,
    PRIMARY KEY (probe, from_at)
);
