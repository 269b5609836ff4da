-- A partner's figures for one agreement and month against ours, and the dispute that may follow.

ALTER TABLE jobs DROP CONSTRAINT jobs_state_check;
ALTER TABLE jobs ADD CHECK (state IN ('queued', 'running', 'done', 'failed', 'cancelled'));

CREATE TABLE reconciliations (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    agreement integer NOT NULL REFERENCES agreements,
    month date NOT NULL,
    -- The latest check of their totals and the latest comparison of their calls, as in the API.
    invoice jsonb,
    comparison jsonb,
    -- The latest job. It may have been forgotten.
    job_id uuid,
    -- The latest dispute pack.
    pack uuid REFERENCES files,
    -- Null until there is a dispute.
    state text,
    due_on date,
    claimed numeric,
    settled numeric,
    changed_at timestamptz NOT NULL DEFAULT now(),
    UNIQUE (agreement, month)
);

-- The comparison's calls under each cause and pattern. A page is a version byte and a deflated JSON array.
CREATE TABLE reconciliation_pages (
    reconciliation integer NOT NULL REFERENCES reconciliations,
    list text COLLATE "C" NOT NULL,
    page integer NOT NULL,
    data bytea NOT NULL,
    PRIMARY KEY (reconciliation, list, page)
);
ALTER TABLE reconciliation_pages ALTER data SET STORAGE EXTERNAL;

-- Rows are only ever added.
CREATE TABLE reconciliation_history (
    reconciliation integer NOT NULL REFERENCES reconciliations,
    number bigint GENERATED ALWAYS AS IDENTITY,
    at timestamptz NOT NULL DEFAULT now(),
    author text NOT NULL,
    is_note boolean NOT NULL,
    text text NOT NULL,
    files jsonb NOT NULL,
    PRIMARY KEY (reconciliation, number)
);

-- How a partner's list was last read, by a hash of its headings.
CREATE TABLE list_layouts (
    operator text COLLATE "C" NOT NULL,
    signature text COLLATE "C" NOT NULL,
    corrections jsonb NOT NULL,
    PRIMARY KEY (operator, signature)
);
