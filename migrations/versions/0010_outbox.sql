CREATE VIEW v_alerts AS
SELECT u.run_id, s.source, s.region, s.signal, u.origin, a.rule, a.kind, a.horizon, a.target_date,
       a.value, a.threshold, a.probability, a.expected, a.basis,
       a.since, a.began_in, a.since = u.origin AS is_new, n.sent_at, {hindsight}, r.purpose,
       CAST(a.began_in AS TEXT) || '-' || CAST(a.series_id AS TEXT) || '-' || a.rule AS alert_id
FROM run_sources u
JOIN runs r ON r.id = u.run_id
JOIN alerts a ON a.run_id = u.fitted_in
JOIN series s ON s.id = a.series_id AND s.source = u.source
LEFT JOIN sent_alerts n ON n.began_in = a.began_in AND n.series_id = a.series_id AND n.rule = a.rule;
