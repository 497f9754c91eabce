CREATE VIEW v_regions AS
SELECT code AS region, name, level, parent, population, latitude, longitude FROM regions;

CREATE VIEW v_releases AS
SELECT r.id AS release_id, r.source, r.signal, r.issued, r.first_date, r.last_date, r.ingested_at,
       s.origin AS file, s.sha256, s.size
FROM releases r JOIN snapshots s ON s.id = r.snapshot_id;

CREATE VIEW v_observation_history AS
SELECT s.source, s.region, s.signal, o.date, o.value, o.issued, s.period, o.release_id,
       (SELECT g.flag FROM flags g
        WHERE g.source = s.source AND o.date BETWEEN g.first_date AND g.last_date) AS flag
FROM series s JOIN observations o ON o.series_id = s.id
WHERE o.retired IS NULL;

CREATE VIEW v_observations AS
SELECT s.source, s.region, s.signal, o.date, o.value, o.issued, s.period, o.release_id,
       (SELECT g.flag FROM flags g
        WHERE g.source = s.source AND o.date BETWEEN g.first_date AND g.last_date) AS flag
FROM series s JOIN observations o ON o.series_id = s.id
WHERE o.retired IS NULL AND o.value IS NOT NULL AND NOT EXISTS (
    SELECT 1 FROM observations n
    WHERE n.series_id = o.series_id AND n.date = o.date AND n.retired IS NULL
      AND (n.issued, n.release_id) > (o.issued, o.release_id)
);

CREATE VIEW v_runs AS
SELECT r.id AS run_id, r.kind, r.status, r.started_at, r.finished_at,
       (SELECT max(s.origin) FROM run_sources s WHERE s.run_id = r.id) AS origin,
       (SELECT max(s.as_of) FROM run_sources s WHERE s.run_id = r.id) AS as_of,
       EXISTS (SELECT 1 FROM run_sources s WHERE s.run_id = r.id AND s.hindsight) AS hindsight,
       r.data_version, r.code_version, r.seed, r.settings, r.command, r.timings, r.message
FROM runs r;

CREATE VIEW v_fits AS
SELECT f.run_id, f.source, f.model, f.region, f.origin, f.status, f.reason, f.notes,
       f.diagnostics, f.population, u.as_of, u.hindsight
FROM fits f JOIN run_sources u ON u.run_id = f.run_id AND u.source = f.source;

CREATE VIEW v_parameters AS
SELECT f.run_id, f.source, f.model, f.region, f.origin, p.name, p.value, p.lower, p.upper, p.flag,
       p.date, u.hindsight
FROM fits f
JOIN run_sources u ON u.run_id = f.run_id AND u.source = f.source
JOIN parameters p ON p.fit_id = f.id;

CREATE VIEW v_series AS
SELECT f.run_id, f.source, f.model, f.region, f.origin, c.name, c.date, c.value, c.lower, c.upper,
       u.hindsight
FROM fits f
JOIN run_sources u ON u.run_id = f.run_id AND u.source = f.source
JOIN curves c ON c.fit_id = f.id;

CREATE VIEW v_forecasts AS
SELECT f.run_id, f.source, f.model, f.region,
       CASE WHEN c.differenced = 1 THEN 'new_' || s.signal ELSE s.signal END AS signal,
       f.origin, c.horizon, c.target_date, c.value,
       c.q010, c.q025, c.q050, c.q100, c.q150, c.q200, c.q250, c.q300, c.q350, c.q400, c.q450,
       c.q500, c.q550, c.q600, c.q650, c.q700, c.q750, c.q800, c.q850, c.q900, c.q950, c.q975,
       c.q990, u.hindsight
FROM fits f
JOIN run_sources u ON u.run_id = f.run_id AND u.source = f.source
JOIN forecasts c ON c.fit_id = f.id
JOIN series s ON s.id = c.series_id;

CREATE VIEW v_errors AS
SELECT f.run_id, f.source, f.model, f.region,
       CASE WHEN e.differenced = 1 THEN 'new_' || s.signal ELSE s.signal END AS signal,
       f.origin, e.horizon, c.target_date, c.value AS predicted, e.observed, e.relative_error, e.wis,
       e.dispersion, e.overprediction, e.underprediction, e.log_wis, e.covered_50, e.covered_95,
       e.baseline_wis, e.truth_version, u.hindsight
FROM fits f
JOIN run_sources u ON u.run_id = f.run_id AND u.source = f.source
JOIN errors e ON e.fit_id = f.id
JOIN forecasts c ON c.fit_id = e.fit_id AND c.series_id = e.series_id
                AND c.differenced = e.differenced AND c.horizon = e.horizon
JOIN series s ON s.id = e.series_id;

-- An origin that was fitted more than once counts once, by its latest run.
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
       max(CASE WHEN u.hindsight THEN 1 ELSE 0 END) = 1 AS hindsight
FROM fits f
JOIN run_sources u ON u.run_id = f.run_id AND u.source = f.source
JOIN errors e ON e.fit_id = f.id
JOIN series s ON s.id = e.series_id
WHERE NOT EXISTS (
    SELECT 1 FROM fits n
    WHERE n.region = f.region AND n.model = f.model AND n.run_id > f.run_id
      AND n.source = f.source AND n.origin = f.origin
)
GROUP BY f.source, f.model, f.region, s.signal, e.differenced, e.horizon;

CREATE VIEW v_covariates AS
SELECT region, name, value FROM covariates
UNION ALL SELECT code, 'population', population FROM regions WHERE population IS NOT NULL
UNION ALL SELECT code, 'latitude', latitude FROM regions WHERE latitude IS NOT NULL
UNION ALL SELECT code, 'longitude', longitude FROM regions WHERE longitude IS NOT NULL;

CREATE VIEW v_studies AS
SELECT t.id AS study_id, t.run_id, t.kind, t.title, v.section, v.item, v.name, v.value
FROM studies t JOIN study_values v ON v.study_id = t.id;

CREATE VIEW v_scenarios AS
SELECT s.study_id, f.run_id, f.source, f.model, f.region, s.number AS scenario, s.label, s.curve,
       s.peak, s.peak_date
FROM scenarios s JOIN fits f ON f.id = s.fit_id;

CREATE VIEW v_scenario_series AS
SELECT s.study_id, f.run_id, f.source, f.model, f.region, s.number AS scenario, s.label, c.name,
       c.date, c.value
FROM scenarios s
JOIN fits f ON f.id = s.fit_id
JOIN scenario_curves c ON c.study_id = s.study_id AND c.number = s.number;

CREATE VIEW v_checks AS
SELECT source, region, signal, kind, date, value, message, release_id FROM checks;
