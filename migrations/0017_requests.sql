-- Repeated requests, stale saves, and the log's sentences.

-- The requests that came with an Idempotency-Key.
CREATE TABLE idempotency_keys (
    -- The hash of the sender and the key.
    id bytea PRIMARY KEY,
    -- The hash of the key, the method and the URI.
    target_hash bytea NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now(),
    -- The server renews this while it works on the request.
    heard_at timestamptz NOT NULL DEFAULT now(),
    -- The rest is null until the request is answered.
    status smallint,
    -- The hash of the key and the body. It stays null if the route reads no body.
    body_hash bytea,
    content_type text,
    -- It stays null if the reply holds a secret, or is too large.
    reply bytea
);
CREATE INDEX idempotency_keys_created_at ON idempotency_keys (created_at);

-- What each save of an agreement has replaced, so that a stale save can be told what it has missed.
CREATE TABLE agreement_revisions (
    agreement integer NOT NULL REFERENCES agreements,
    changed_at timestamptz NOT NULL,
    changed_by text NOT NULL,
    settings jsonb NOT NULL,
    PRIMARY KEY (agreement, changed_at)
);

-- The act in a sentence. The hash covers it where there is one.
ALTER TABLE audit_log ADD description text;
