PRAGMA application_id = 1131378297;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE weights (
    family TEXT NOT NULL, method TEXT NOT NULL, arm TEXT NOT NULL,
    log_weight REAL NOT NULL, wins INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (family, method, arm));
INSERT INTO "weights" VALUES('f','exp3','kissat',0.2,1);
INSERT INTO "weights" VALUES('f','exp3','cadical',0.0,0);
COMMIT;
