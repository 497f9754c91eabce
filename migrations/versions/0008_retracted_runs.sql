CREATE VIEW v_runs AS
SELECT r.id AS run_id, r.kind, r.status, r.started_at, r.finished_at,
       (SELECT max(s.origin) FROM run_sources s WHERE s.run_id = r.id) AS origin,
       (SELECT max(s.as_of) FROM run_sources s WHERE s.run_id = r.id) AS as_of,
       EXISTS (SELECT 1 FROM run_sources s
               WHERE s.run_id = r.id AND (s.hindsight OR s.trained_until > s.origin)) AS hindsight,
       r.data_version, r.code_version, r.seed, r.settings, r.command, r.timings, r.message,
       r.purpose,
       EXISTS (SELECT 1 FROM run_sources s WHERE s.run_id = r.id AND s.retracted) AS retracted
FROM runs r;

CREATE VIEW v_fits AS
SELECT u.run_id, f.source, f.model, f.region, f.origin, f.status, f.reason, f.notes,
       f.diagnostics, f.population, u.as_of, {hindsight}, r.purpose, f.run_id AS fitted_in,
       f.trained_until,
       u.retracted
FROM fits f
JOIN run_sources u ON u.fitted_in = f.run_id AND u.source = f.source
JOIN runs r ON r.id = u.run_id;

CREATE VIEW counted_fits AS
SELECT f.id AS fit_id, f.run_id, f.source, f.region, f.model, f.origin, r.purpose, {hindsight},
       u.retracted
FROM fits f
JOIN runs r ON r.id = f.run_id
JOIN run_sources u ON u.run_id = f.run_id AND u.source = f.source
WHERE NOT EXISTS (
    SELECT 1 FROM run_sources v
    {then} runs s ON s.id = v.run_id
    {then} fits n ON n.run_id = v.run_id AND n.source = v.source
    WHERE v.source = f.source AND v.origin = f.origin AND v.run_id > f.run_id
      AND s.purpose = r.purpose AND n.region = f.region AND n.model = f.model
);

CREATE VIEW v_errors AS
SELECT e.run_id, e.source, e.model, e.region,
       CASE WHEN e.differenced = 1 THEN 'new_' || s.signal ELSE s.signal END AS signal,
       e.origin, e.horizon, e.target_date, e.predicted, e.observed, e.relative_error, e.wis,
       e.dispersion, e.overprediction, e.underprediction, e.log_wis, e.covered_50, e.covered_95,
       e.baseline_wis, e.truth_version, {hindsight}, r.purpose,
       u.retracted
FROM runs r
JOIN run_sources u ON u.run_id = r.id
JOIN error_rows e ON e.run_id = u.run_id AND e.source = u.source
{then} fits f ON f.id = e.fit_id
{then} series s ON s.id = e.series_id;

CREATE VIEW v_leaderboard AS
SELECT f.source, f.model, f.region,
       CASE WHEN e.differenced = 1 THEN 'new_' || s.signal ELSE s.signal END AS signal,
       e.horizon, count(*) AS forecasts, avg(e.relative_error) AS relative_error, avg(e.wis) AS wis,
       avg(e.dispersion) AS dispersion, avg(e.overprediction) AS overprediction,
       avg(e.underprediction) AS underprediction, avg(e.log_wis) AS log_wis,
       avg(e.covered_50) AS coverage_50, avg(e.covered_95) AS coverage_95,
       avg(e.baseline_wis) AS baseline_wis,
       sum(CASE WHEN e.baseline_wis IS NOT NULL THEN e.wis END) / nullif(sum(e.baseline_wis), 0)
           AS relative_wis,
       max(CASE WHEN f.hindsight THEN 1 ELSE 0 END) = 1 AS hindsight, f.purpose,
       max(CASE WHEN f.retracted THEN 1 ELSE 0 END) = 1 AS retracted
FROM counted_fits f
{then} error_rows e ON e.fit_id = f.fit_id
    -- These follow from the id, and let Postgres carry a filter on them into the view.
    AND e.source = f.source AND e.region = f.region AND e.model = f.model
{then} series s ON s.id = e.series_id
GROUP BY f.source, f.purpose, f.model, f.region, s.signal, e.differenced, e.horizon;

CREATE VIEW v_scores AS
SELECT source, purpose, model, signal, origin, horizon, forecasts,
       relative_error / nullif(with_error, 0) AS relative_error, wis / forecasts AS wis,
       log_wis / nullif(with_log, 0) AS log_wis, covered_50 / forecasts AS coverage_50,
       covered_95 / forecasts AS coverage_95,
       wis_beside_baseline / nullif(baseline_wis, 0) AS relative_wis, hindsight,
       retracted
FROM score_sums;

CREATE VIEW v_skill AS
SELECT source, purpose, signal, model, relative_skill, scaled_relative_skill, forecasts, wis,
       coverage_50, coverage_95, first_origin, last_origin, hindsight,
       retracted
FROM skill;

CREATE VIEW outlook_fits AS
SELECT f.id AS fit_id, u.run_id, f.source, f.model, f.region, f.origin, u.hindsight OR coalesce(f.trained_until > f.origin, FALSE) AS hindsight,
       r.purpose,
       (SELECT min(p.period) FROM outlook_spans p
        WHERE p.run_id = f.run_id AND p.source = f.source) AS period,
       u.retracted
FROM fits f
JOIN run_sources u ON u.fitted_in = f.run_id AND u.source = f.source
JOIN runs r ON r.id = u.run_id;

CREATE VIEW v_chances AS
SELECT {keys},
       c.event, c.horizon, {horizon} AS target_date,
       {first_horizon} AS first_date,
       {last_horizon} AS last_date,
       CASE WHEN c.event = 'above' THEN c.threshold END AS threshold, c.probability, c.happened,
       (c.probability - c.happened) * (c.probability - c.happened) AS brier, c.truth_version,
       f.hindsight, f.purpose,
       f.retracted
FROM outlook_fits f
{then} chances c ON c.fit_id = f.fit_id
{then} series s ON s.id = c.series_id;

CREATE VIEW v_amounts AS
SELECT {keys},
       c.target, {first_horizon} AS first_date,
       {last_horizon} AS last_date,
       c.q500 AS value, {quantiles}, c.observed, c.wis, c.truth_version, f.hindsight, f.purpose,
       f.retracted
FROM outlook_fits f
{then} amounts c ON c.fit_id = f.fit_id
{then} series s ON s.id = c.series_id;

CREATE VIEW v_replays AS
SELECT run_id, source, signal, model, origin, horizon, forecasts, wis, baseline_wis,
       coverage_50, coverage_95, hindsight,
       EXISTS (SELECT 1 FROM run_sources u WHERE u.run_id = replays.run_id
               AND u.source = replays.source AND u.retracted) AS retracted
FROM replays;
