-- Several servers, and the archive.

-- What is wrong with each server, so that all of them judge the rules alike. A server without troubles has no row.
CREATE TABLE server_troubles (
    server uuid PRIMARY KEY,
    heard_at timestamptz NOT NULL DEFAULT now(),
    troubles text[] NOT NULL
);

-- The months that are in an archive, and have been read back from it.
CREATE TABLE archives (
    month date PRIMARY KEY,
    location text NOT NULL,
    manifest jsonb NOT NULL
);

-- The UTC days that have left for the archive. One that is not among `expired_days` has been restored since.
CREATE TABLE archived_days (
    day_at timestamptz PRIMARY KEY
);
