-- Dated peak hours, withdrawn versions, repriced months, and the invoices that a restore has taken out.

-- A version that was saved with a time of its own changes peak hours and origins only from then on.
-- Those that are in force already have priced all open months, and keep that meaning.
ALTER TABLE site_versions ADD is_dated boolean NOT NULL DEFAULT false;
UPDATE site_versions SET is_dated = true WHERE effective_at > now();

-- A withdrawal is a version without rows, so that a month that was closed before it keeps what it was priced by.
ALTER TABLE tariff_versions ADD withdraws integer;

-- The last version by which a closed month has been priced again. The differences are corrections.
ALTER TABLE closed_periods ADD repriced_version integer;

-- Documents that were issued after a backup was made, and so were lost from the ledger when that was restored.
-- Their numbers are never used again.
CREATE TABLE discarded_invoices (
    number text COLLATE "C" NOT NULL,
    year integer NOT NULL,
    serial integer NOT NULL,
    operator text COLLATE "C" NOT NULL,
    month date NOT NULL,
    document jsonb NOT NULL,
    pdf bytea NOT NULL,
    ubl bytea NOT NULL,
    csv bytea NOT NULL,
    accounting_number text,
    issued_by text NOT NULL
);

-- The called side pays under a preselection row, so the open months of such tariffs are priced again.
INSERT INTO reratings (agreement, reason, done_until, done_id, calls_done, calls)
SELECT DISTINCT agreement, 'the preselected carrier pays for its calls', timestamptz '1900-01-01Z', uuid '00000000-0000-0000-0000-000000000000', 0, 0
FROM tariff_rows WHERE target = 'preselection'
ON CONFLICT (agreement) DO UPDATE SET done_until = excluded.done_until, done_id = excluded.done_id;
