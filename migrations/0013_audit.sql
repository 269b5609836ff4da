-- Accounts in full, the audit log, seals, exports and retention.

ALTER TABLE users
    ADD is_disabled boolean NOT NULL DEFAULT false,
    -- Such a user signs in through OpenID Connect, and the first time binds the name to the provider's issuer and subject.
    ADD by_provider boolean NOT NULL DEFAULT false,
    ADD provider_subject text UNIQUE,
    ADD password_changed_at timestamptz,
    ADD signed_in_at timestamptz;

ALTER TABLE tokens
    ADD expires_at timestamptz,
    ADD used_at timestamptz,
    ADD revoked_at timestamptz;

-- Passwords that were tried of late. '' stands for "any".
CREATE TABLE sign_in_failures (
    name_hash text COLLATE "C" NOT NULL,
    address text COLLATE "C" NOT NULL,
    failures integer NOT NULL,
    last_at timestamptz NOT NULL,
    PRIMARY KEY (name_hash, address)
);

-- As in the API.
CREATE TABLE settings (
    name text PRIMARY KEY,
    value jsonb NOT NULL
);

-- Numbered without gaps. Each hash covers the row and the hash before it, so the two states are JSON as text.
CREATE TABLE audit_log (
    number bigint PRIMARY KEY,
    at timestamptz NOT NULL,
    actor text NOT NULL,
    role text,
    address text,
    kind text COLLATE "C" NOT NULL,
    action text NOT NULL,
    subject text NOT NULL,
    outcome text NOT NULL,
    before text,
    after text,
    hash text NOT NULL
);
CREATE INDEX audit_log_kind ON audit_log (kind, number);

CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE 'rows of % are only ever added', TG_TABLE_NAME;
END $$;
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON audit_log EXECUTE FUNCTION refuse_change();

-- Changes under way. One whose server dies goes to the log with an unknown outcome.
CREATE TABLE audit_pending (
    id uuid PRIMARY KEY,
    began_at timestamptz NOT NULL DEFAULT now(),
    deed text NOT NULL
);

-- One chain over all closed months, as in the API.
CREATE TABLE seals (
    number integer PRIMARY KEY,
    operator text COLLATE "C" NOT NULL,
    month date NOT NULL,
    seal jsonb NOT NULL,
    UNIQUE (operator, month)
);

-- A revision without a record says that the call had none until then. With these, a month can be read as it was closed.
ALTER TABLE cdr_revisions ALTER record DROP NOT NULL, ADD start_at timestamptz;
UPDATE cdr_revisions SET start_at = coalesce(record ->> 'answered_at', record ->> 'setup_at')::timestamptz;
ALTER TABLE cdr_revisions ALTER start_at SET NOT NULL;
CREATE INDEX cdr_revisions_start ON cdr_revisions (start_at);

-- The manifests of the exports that were written to their end.
CREATE TABLE exports (
    id uuid PRIMARY KEY,
    created_at timestamptz NOT NULL,
    created_by text NOT NULL,
    role text NOT NULL,
    manifest jsonb NOT NULL
);
CREATE INDEX exports_created ON exports (created_at);

-- What retention has taken of each UTC day. A day is entered first, and dropped afterwards.
CREATE TABLE expired_days (
    kind text COLLATE "C" NOT NULL,
    day_at timestamptz NOT NULL,
    expired_at timestamptz NOT NULL DEFAULT now(),
    is_dropped boolean NOT NULL DEFAULT false,
    PRIMARY KEY (kind, day_at)
);
