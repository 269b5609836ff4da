ALTER TABLE reconciliations
    -- How the settlement was booked, as in the API.
    ADD settlement jsonb,
    -- What the latest check and comparison together suggest to claim, so that the list need not work it out.
    ADD suggested_claim numeric,
    -- `claim` or `check`, if that has changed since the pack was made.
    ADD pack_outdated_by text;

UPDATE reconciliations SET suggested_claim = (comparison #>> '{report,claim}')::numeric;

-- Until now only the history told that a claim had changed after its pack.
UPDATE reconciliations SET pack_outdated_by = 'claim' WHERE pack IS NOT NULL AND EXISTS (
    SELECT FROM reconciliation_history AS made JOIN reconciliation_history AS later USING (reconciliation)
    WHERE reconciliation = reconciliations.id AND made.files -> 0 ->> 'id' = pack::text
    AND later.number > made.number AND NOT later.is_note AND later.text LIKE '%The claim is %'
);
