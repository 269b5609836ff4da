-- Long work. Any server may lease a job, and another takes it over when the lease runs out.

CREATE TABLE jobs (
    id uuid PRIMARY KEY,
    kind text NOT NULL,
    title text NOT NULL,
    state text NOT NULL DEFAULT 'queued' CHECK (state IN ('queued', 'running', 'done', 'failed')),
    -- From 0 to 1.
    progress double precision NOT NULL DEFAULT 0,
    upload_bytes bigint NOT NULL DEFAULT 0,
    result jsonb,
    error text,
    -- Rises with each lease, so a server that has lost its lease can change nothing.
    attempt integer NOT NULL DEFAULT 0,
    leased_until timestamptz,
    created_by text NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now(),
    finished_at timestamptz
);

-- The file that a job works on. It is deleted when the job ends.
CREATE TABLE upload_chunks (
    job_id uuid NOT NULL REFERENCES jobs ON DELETE CASCADE,
    number integer NOT NULL,
    data bytea NOT NULL,
    PRIMARY KEY (job_id, number)
);
ALTER TABLE upload_chunks ALTER data SET STORAGE EXTERNAL;

-- The calls that an imported capture held.
CREATE TABLE import_calls (
    job_id uuid NOT NULL,
    call_key bigint NOT NULL,
    id uuid NOT NULL,
    PRIMARY KEY (job_id, call_key, id)
);
