INSERT INTO pair_totals
SELECT source, purpose, signal, model, other, count(*), sum(wis), sum(other_wis)
FROM pair_sums GROUP BY source, purpose, signal, model, other;

-- Its three parts are the sums that are kept, the scores of all other runs, and other teams' scores.
-- SQLite carries a filter into a union only if the parts' columns have the same affinity. A + takes
-- a column's affinity away where the other parts have none.
CREATE VIEW v_leaderboard AS
SELECT source, model, region,
       CASE WHEN differenced = 1 THEN 'new_' || signal ELSE signal END AS signal, horizon,
       +forecasts AS forecasts,
       relative_error / nullif(with_error, 0) AS relative_error, wis / nullif(with_wis, 0) AS wis,
       dispersion / nullif(with_parts, 0) AS dispersion,
       overprediction / nullif(with_parts, 0) AS overprediction,
       underprediction / nullif(with_parts, 0) AS underprediction,
       log_wis / nullif(with_log, 0) AS log_wis, covered_50 / nullif(with_50, 0) AS coverage_50,
       covered_95 / nullif(with_95, 0) AS coverage_95,
       baseline_wis / nullif(with_baseline, 0) AS baseline_wis,
       wis_beside_baseline / nullif(baseline_wis, 0) AS relative_wis,
       with_hindsight > 0 AS hindsight, CAST('operational' AS TEXT) AS purpose,
       retracted > 0 AS retracted, FALSE AS outside
FROM region_sums
WHERE forecasts > 0
UNION ALL
SELECT f.source, f.model, f.region,
       CASE WHEN e.differenced = 1 THEN 'new_' || s.signal ELSE s.signal END, e.horizon, {means},
       sum(CASE WHEN e.baseline_wis IS NOT NULL THEN e.wis END) / nullif(sum(e.baseline_wis), 0),
       max(CASE WHEN f.hindsight THEN 1 ELSE 0 END) = 1, f.purpose,
       max(CASE WHEN f.retracted THEN 1 ELSE 0 END) = 1, FALSE
FROM counted_fits f
{then} error_rows e ON e.fit_id = f.fit_id
    -- These follow from the id, and let Postgres carry a filter on them into the view.
    AND e.source = f.source AND e.region = f.region AND e.model = f.model
{then} series s ON s.id = e.series_id
WHERE (f.run_id, f.source) IN (
    SELECT u.run_id, u.source FROM run_sources u JOIN runs r ON r.id = u.run_id
    WHERE r.purpose <> 'operational' OR u.source NOT IN (SELECT source FROM summed_sources)
)
GROUP BY f.source, f.purpose, f.model, f.region, s.signal, e.differenced, e.horizon
UNION ALL
SELECT e.source, e.model, e.region, e.signal, e.horizon, {means},
       sum(CASE WHEN e.baseline_wis IS NOT NULL THEN e.comparable_wis END)
           / nullif(sum(e.baseline_wis), 0),
       max(CASE WHEN e.hindsight THEN 1 ELSE 0 END) = 1, e.purpose, FALSE, TRUE
FROM outside_scores e
GROUP BY e.source, e.purpose, e.model, e.region, e.signal, e.horizon;
