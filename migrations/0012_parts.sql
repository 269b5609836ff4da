-- BYEs that came without their calls. Each completes its call's record, whichever of the two comes first.
CREATE TABLE endings (
    call_key bigint NOT NULL,
    -- A hash of `ending`, so that sending it again adds nothing.
    digest bigint NOT NULL,
    received_at timestamptz NOT NULL DEFAULT now(),
    ending jsonb NOT NULL,
    trace bytea,
    PRIMARY KEY (call_key, digest)
);
CREATE INDEX endings_received ON endings (received_at);

-- Null for a version that came from `serve --config`.
ALTER TABLE site_versions ADD created_by text;

-- At most one row: the records after this one have yet to be assigned by the site's latest versions.
CREATE TABLE reassignment (
    done_until timestamptz NOT NULL,
    done_id uuid NOT NULL,
    calls_done bigint NOT NULL,
    calls bigint NOT NULL
);
