-- Labels are numbered in the order of their last use, since a run looks among the newest.
INSERT INTO fit_notes
SELECT row_number() OVER (ORDER BY max(id)), notes FROM fits WHERE notes IS NOT NULL GROUP BY notes;

UPDATE fits SET notes_id = n.id FROM fit_notes n WHERE n.notes = fits.notes;

INSERT INTO parameter_labels
SELECT row_number() OVER (ORDER BY max(fit_id), name, flag), name, flag
FROM parameters GROUP BY name, flag;

INSERT INTO parameter_values
SELECT p.fit_id, n.id, p.value, p.lower, p.upper, p.date
FROM parameters p
{then} parameter_labels n ON n.name = p.name AND coalesce(n.flag, '') = coalesce(p.flag, '')
ORDER BY 1, 2;

INSERT INTO curve_labels
SELECT row_number() OVER (ORDER BY max(fit_id), name, start, period), name, start, period
FROM curve_strips GROUP BY name, start, period;

INSERT INTO curve_values
SELECT c.fit_id, n.id, c.part, c.line, {strip}
FROM curve_strips c
{then} curve_labels n ON n.name = c.name AND n.start = c.start AND n.period = c.period
ORDER BY 1, 2, 3, 4;

CREATE VIEW v_fits AS
SELECT u.run_id, f.source, f.model, f.region, f.origin, f.status, f.reason, n.notes,
       f.diagnostics, f.population, u.as_of, {hindsight}, r.purpose, f.run_id AS fitted_in,
       f.trained_until,
       u.retracted
FROM fits f
JOIN run_sources u ON u.fitted_in = f.run_id AND u.source = f.source
JOIN runs r ON r.id = u.run_id
LEFT JOIN fit_notes n ON n.id = f.notes_id;

CREATE VIEW v_parameters AS
SELECT u.run_id, f.source, f.model, f.region, f.origin, n.name, p.value, p.lower, p.upper, n.flag,
       p.date, {hindsight}, {signal_and_quantity}
FROM fits f
JOIN run_sources u ON u.fitted_in = f.run_id AND u.source = f.source
{then} parameter_values p ON p.fit_id = f.id
{then} parameter_labels n ON n.id = p.label_id;

CREATE VIEW v_latest_parameters AS
SELECT f.run_id, f.source, f.model, f.region, f.origin, n.name, p.value, p.lower, p.upper, n.flag,
       p.date, {hindsight}, r.purpose, {signal_and_quantity}
FROM latest_fits l
{then} fits f ON f.id = l.fit_id
{then} run_sources u ON u.run_id = f.run_id AND u.source = f.source
{then} runs r ON r.id = f.run_id
{then} parameter_values p ON p.fit_id = f.id
{then} parameter_labels n ON n.id = p.label_id;

CREATE VIEW v_series AS
SELECT u.run_id, f.source, f.model, f.region, f.origin, n.name, {dated} AS date,
       {value} AS value,
       {lower} AS lower,
       {upper} AS upper,
       {hindsight}, {signal_and_quantity}
FROM fits f
JOIN run_sources u ON u.fitted_in = f.run_id AND u.source = f.source
{then} curve_values c ON c.fit_id = f.id AND c.line = 0
{then} curve_labels n ON n.id = c.label_id
LEFT JOIN curve_values l ON l.fit_id = c.fit_id AND l.label_id = c.label_id AND l.part = c.part AND l.line = 1
LEFT JOIN curve_values h ON h.fit_id = c.fit_id AND h.label_id = c.label_id AND h.part = c.part AND h.line = 2
CROSS JOIN (SELECT column1 AS slot FROM (VALUES {slots}) slots) i
WHERE {value} IS NOT NULL;

DROP TABLE parameters;

DROP TABLE curve_strips;

ALTER TABLE fits DROP COLUMN notes;

ALTER TABLE fits DROP COLUMN state;
