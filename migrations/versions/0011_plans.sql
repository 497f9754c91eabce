CREATE VIEW v_plans AS
SELECT id AS plan_id, ingest AS ingest_id, source, file_name AS file, text AS plan
FROM plans;
