-- Agreements, tariffs, prices, statements and invoices. A month is the date of its first day.

-- What a job is to do, if its file alone does not say.
ALTER TABLE jobs ADD input jsonb;

-- Uploaded sheets. One that nothing keeps is deleted after a week.
CREATE TABLE files (
    id uuid PRIMARY KEY,
    name text NOT NULL,
    bytes bigint NOT NULL,
    sha256 text NOT NULL,
    is_kept boolean NOT NULL DEFAULT false,
    created_by text NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now()
);
CREATE TABLE file_chunks (
    file_id uuid NOT NULL REFERENCES files ON DELETE CASCADE,
    number integer NOT NULL,
    data bytea NOT NULL,
    PRIMARY KEY (file_id, number)
);

CREATE TABLE agreements (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    operator text COLLATE "C" NOT NULL,
    direction text COLLATE "C" NOT NULL,
    -- As in the API.
    settings jsonb NOT NULL,
    changed_by text NOT NULL,
    changed_at timestamptz NOT NULL DEFAULT now(),
    UNIQUE (operator, direction)
);

-- A version never changes.
CREATE TABLE tariff_versions (
    agreement integer NOT NULL REFERENCES agreements,
    version integer NOT NULL,
    coverage text NOT NULL,
    effective_at timestamptz NOT NULL,
    prices integer NOT NULL,
    file_id uuid NOT NULL REFERENCES files,
    -- A job that runs twice adds one version.
    job_id uuid NOT NULL UNIQUE,
    created_by text NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (agreement, version)
);
CREATE TABLE tariff_rows (
    agreement integer NOT NULL,
    version integer NOT NULL,
    place integer NOT NULL,
    first_seconds integer NOT NULL,
    next_seconds integer NOT NULL,
    is_withdrawal boolean NOT NULL,
    line bigint NOT NULL,
    valid_from timestamptz,
    valid_until timestamptz,
    rate numeric NOT NULL,
    setup_fee numeric NOT NULL,
    target text COLLATE "C" NOT NULL,
    band text,
    origin text,
    name text,
    sheet text,
    PRIMARY KEY (agreement, version, place)
);

-- Answered calls that have come or changed, and wait for their prices. Ingest fills it in its own transaction.
CREATE TABLE rating_queue (
    number bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    operator text COLLATE "C" NOT NULL,
    direction text COLLATE "C" NOT NULL,
    calls integer NOT NULL,
    ids uuid[] NOT NULL
);
ALTER TABLE rating_queue ALTER ids SET STORAGE EXTERNAL;

-- An agreement whose open months are being priced again, and the last call that is done.
CREATE TABLE reratings (
    agreement integer PRIMARY KEY REFERENCES agreements,
    reason text NOT NULL,
    done_until timestamptz NOT NULL,
    done_id uuid NOT NULL,
    calls_done bigint NOT NULL,
    calls bigint NOT NULL
);

-- The price of each answered call. Those of a closed month never change. In these tables '' stands for "none".
CREATE TABLE prices (
    id uuid NOT NULL,
    call_key bigint NOT NULL,
    start_at timestamptz NOT NULL,
    agreement integer NOT NULL,
    month date NOT NULL,
    day date NOT NULL,
    version integer NOT NULL,
    place integer NOT NULL,
    lacks_bye boolean NOT NULL,
    payer text COLLATE "C" NOT NULL,
    point text COLLATE "C" NOT NULL,
    -- The operator on the other leg of a transit call.
    transit text COLLATE "C" NOT NULL,
    destination text COLLATE "C" NOT NULL,
    band text COLLATE "C" NOT NULL,
    origin text COLLATE "C" NOT NULL,
    rate numeric NOT NULL,
    setup_fee numeric NOT NULL,
    seconds numeric NOT NULL,
    amount numeric NOT NULL,
    PRIMARY KEY (id, call_key, agreement, month)
);
CREATE INDEX prices_start ON prices (agreement, start_at);

-- Their sums, changed in the same transaction.
CREATE TABLE price_totals (
    month date NOT NULL,
    agreement integer NOT NULL,
    day date NOT NULL,
    payer text COLLATE "C" NOT NULL,
    point text COLLATE "C" NOT NULL,
    transit text COLLATE "C" NOT NULL,
    destination text COLLATE "C" NOT NULL,
    band text COLLATE "C" NOT NULL,
    origin text COLLATE "C" NOT NULL,
    rate numeric NOT NULL,
    setup_fee numeric NOT NULL,
    calls bigint NOT NULL,
    without_bye bigint NOT NULL,
    seconds numeric NOT NULL,
    amount numeric NOT NULL,
    PRIMARY KEY (month, agreement, day, payer, point, transit, destination, band, origin, rate, setup_fee)
) WITH (fillfactor = 80);

-- Answered calls that no row prices.
CREATE TABLE unrated (
    id uuid NOT NULL,
    call_key bigint NOT NULL,
    start_at timestamptz NOT NULL,
    talk_ms bigint NOT NULL,
    agreement integer NOT NULL,
    month date NOT NULL,
    lacks text COLLATE "C" NOT NULL,
    PRIMARY KEY (id, call_key)
);
CREATE INDEX unrated_start ON unrated (agreement, start_at);

-- What a call of a closed month costs beyond what was billed for it, because it came late or changed.
CREATE TABLE corrections (
    id uuid NOT NULL,
    call_key bigint NOT NULL,
    start_at timestamptz NOT NULL,
    agreement integer NOT NULL,
    month date NOT NULL,
    payer text COLLATE "C" NOT NULL,
    seconds numeric NOT NULL,
    amount numeric NOT NULL,
    -- The month of the statement, or the number of the credit note, that took it. It then never changes.
    settled_by text COLLATE "C"
);
CREATE INDEX corrections_id ON corrections (id);
CREATE INDEX corrections_month ON corrections (agreement, month, start_at);

-- The versions of a closed month's records that a merge has replaced since.
CREATE TABLE cdr_revisions (
    id uuid NOT NULL,
    call_key bigint NOT NULL,
    replaced_at timestamptz NOT NULL,
    record jsonb NOT NULL,
    PRIMARY KEY (id, call_key, replaced_at)
);

-- Amounts added by hand. Each goes on the first open statement from its month on.
CREATE TABLE adjustments (
    id uuid PRIMARY KEY,
    agreement integer NOT NULL REFERENCES agreements,
    month date NOT NULL,
    payer text NOT NULL,
    amount numeric NOT NULL,
    reason text NOT NULL,
    -- False for one that a settled dispute has made.
    is_removable boolean NOT NULL,
    settled_by text,
    created_by text NOT NULL,
    created_at timestamptz NOT NULL DEFAULT clock_timestamp()
);

-- Closed months, frozen as the API gives them.
CREATE TABLE statements (
    operator text COLLATE "C" NOT NULL,
    month date NOT NULL,
    closed_at timestamptz NOT NULL,
    document jsonb NOT NULL,
    PRIMARY KEY (operator, month)
);
-- What each agreement's calls were priced by, so that a late record is priced like the rest.
CREATE TABLE closed_periods (
    agreement integer NOT NULL REFERENCES agreements,
    month date NOT NULL,
    from_at timestamptz NOT NULL,
    to_at timestamptz NOT NULL,
    last_version integer NOT NULL,
    terms jsonb NOT NULL,
    PRIMARY KEY (agreement, month)
);

-- Invoices and credit notes, in one series for each year. Only the accounting system's number can change.
CREATE TABLE invoices (
    number text COLLATE "C" PRIMARY KEY,
    year integer NOT NULL,
    serial integer NOT NULL,
    operator text COLLATE "C" NOT NULL,
    month date NOT NULL,
    document jsonb NOT NULL,
    pdf bytea NOT NULL,
    ubl bytea NOT NULL,
    csv bytea NOT NULL,
    accounting_number text,
    issued_by text NOT NULL,
    UNIQUE (year, serial)
);
CREATE INDEX invoices_month ON invoices (month, operator);
