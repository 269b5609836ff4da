-- Each call's SIP messages, packed as the `evidence` module describes. Its partitions are those of `cdrs`.
CREATE TABLE evidence (
    call_key bigint NOT NULL,
    start_at timestamptz NOT NULL,
    id uuid NOT NULL,
    trace bytea NOT NULL
) PARTITION BY RANGE (start_at);
ALTER TABLE evidence ALTER trace SET STORAGE EXTERNAL;
CREATE INDEX evidence_start ON evidence (start_at);

DO $$
DECLARE
    part record;
BEGIN
    FOR part IN
        SELECT relname, pg_get_expr(relpartbound, oid) AS bound FROM pg_class JOIN pg_inherits ON inhrelid = oid
        WHERE inhparent = 'cdrs'::regclass
    LOOP
        EXECUTE format('CREATE TABLE %I PARTITION OF evidence %s', replace(part.relname, 'cdrs', 'evidence'), part.bound);
    END LOOP;
END $$;
