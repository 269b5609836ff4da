-- Alert rules, their alerts, and the messages about them. Settings are stored as in the API.

CREATE TABLE alert_rules (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    settings jsonb NOT NULL
);

INSERT INTO alert_rules (settings) VALUES
    ('{"name": "Link down", "figure": "link_down", "condition": "above", "threshold": 0, "duration_s": 60}'),
    ('{"name": "Probe silent", "figure": "probe_silence_s", "condition": "above", "threshold": 30, "duration_s": 60}'),
    ('{"name": "Probe dropping packets", "figure": "probe_dropping", "condition": "above", "threshold": 0, "window_min": 5}'),
    ('{"name": "Probe in trouble", "figure": "probe_troubles", "condition": "above", "threshold": 0}'),
    ('{"name": "Probe clock is off", "figure": "probe_clock_offset_ms", "condition": "above", "threshold": 2000, "duration_s": 300}'),
    ('{"name": "Server in trouble", "figure": "server_troubles", "condition": "above", "threshold": 0}'),
    ('{"name": "ASR far below usual", "figure": "asr", "condition": "below", "against": "usual", "threshold": 0.5,
       "window_min": 15, "min_sample": 20, "duration_s": 300}'),
    ('{"name": "MOS far below usual", "figure": "mos", "condition": "below", "against": "usual", "threshold": 0.85,
       "window_min": 60, "min_sample": 10, "duration_s": 300}'),
    ('{"name": "Blocking over target", "figure": "blocking", "condition": "above", "against": "target", "threshold": 1,
       "window_min": 60, "min_sample": 100, "duration_s": 900}'),
    ('{"name": "Unknown peer", "figure": "unknown_peer_calls", "condition": "above", "threshold": 0, "window_min": 60,
       "group_by": "point"}'),
    ('{"name": "Failed emergency call", "figure": "failed_calls", "condition": "above", "threshold": 0, "window_min": 15,
       "destinations": ["emergency", "ecall"]}'),
    ('{"name": "Surge of calls to premium or costly numbers", "figure": "attempts", "condition": "above", "against": "usual",
       "threshold": 5, "window_min": 15, "min_sample": 20, "direction": "outgoing",
       "destinations": ["premium", "+53", "+216", "+224", "+231", "+232", "+235", "+236", "+239", "+245", "+247", "+252", "+257",
           "+261", "+269", "+290", "+500", "+672", "+674", "+675", "+677", "+678", "+682", "+683", "+685", "+686", "+688", "+690",
           "+870", "+881", "+882", "+883", "+979"]}');

-- One that has not fired yet is waiting out its rule's duration.
CREATE TABLE alerts (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    -- The rule may be gone.
    rule integer NOT NULL,
    subject text COLLATE "C" NOT NULL,
    -- As it last stood while the condition held.
    report jsonb NOT NULL,
    noticed_at timestamptz NOT NULL,
    fired_at timestamptz,
    -- The condition has not held since then.
    clear_since timestamptz,
    resolved_at timestamptz,
    is_announced boolean NOT NULL DEFAULT false,
    acknowledged_by text,
    acknowledged_at timestamptz
);
CREATE UNIQUE INDEX alerts_open ON alerts (rule, subject) WHERE resolved_at IS NULL;
CREATE INDEX alerts_resolved ON alerts (resolved_at);

-- A null column fits every alert.
CREATE TABLE silences (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    rule integer REFERENCES alert_rules ON DELETE CASCADE,
    subject text,
    operator text,
    until timestamptz NOT NULL,
    reason text NOT NULL,
    created_by text NOT NULL
);

CREATE TABLE alert_channels (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    settings jsonb NOT NULL,
    -- A server is sending to it.
    leased_until timestamptz,
    last_error text,
    last_delivered_at timestamptz,
    abandoned bigint NOT NULL DEFAULT 0
);

-- Messages that a channel has not taken yet.
CREATE TABLE deliveries (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    channel integer NOT NULL REFERENCES alert_channels ON DELETE CASCADE,
    alert bigint NOT NULL,
    message jsonb NOT NULL,
    failures integer NOT NULL DEFAULT 0,
    created_at timestamptz NOT NULL DEFAULT now(),
    due_at timestamptz NOT NULL DEFAULT now()
);
