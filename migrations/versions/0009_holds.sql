CREATE VIEW v_holds AS
SELECT h.id AS hold_id, h.source, h.origin AS file, s.sha256, h.issued, h.held_at, h.is_whole,
       h.state, h.decided_at, r.kind, r.region, r.signal, r.message
FROM holds h
JOIN snapshots s ON s.id = h.snapshot_id
JOIN hold_reasons r ON r.hold_id = h.id;
