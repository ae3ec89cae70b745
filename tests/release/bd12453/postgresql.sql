--
-- PostgreSQL database dump
--

\restrict ani9U3wANeBiGmdTImnE3Wd5JgnPzHaoOcQQrTK90CD8m3aoTWmENDFRoMrCxDv

-- Dumped from database version 15.18 (Debian 15.18-0+deb12u1)
-- Dumped by pg_dump version 15.18 (Debian 15.18-0+deb12u1)

SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

--
-- Name: dbos; Type: SCHEMA; Schema: -; Owner: sabr
--

CREATE SCHEMA dbos;


ALTER SCHEMA dbos OWNER TO sabr;

--
-- Name: enqueue_workflow(text, text, json[], json, text, text, text, text, bigint, bigint, text, integer, text, text, text, bigint, text, text, text); Type: FUNCTION; Schema: dbos; Owner: sabr
--

CREATE FUNCTION dbos.enqueue_workflow(workflow_name text, queue_name text, positional_args json[] DEFAULT ARRAY[]::json[], named_args json DEFAULT '{}'::json, class_name text DEFAULT NULL::text, config_name text DEFAULT NULL::text, workflow_id text DEFAULT NULL::text, app_version text DEFAULT NULL::text, timeout_ms bigint DEFAULT NULL::bigint, deadline_epoch_ms bigint DEFAULT NULL::bigint, deduplication_id text DEFAULT NULL::text, priority integer DEFAULT NULL::integer, queue_partition_key text DEFAULT NULL::text, authenticated_user text DEFAULT NULL::text, authenticated_roles text DEFAULT NULL::text, delay_until_epoch_ms bigint DEFAULT NULL::bigint, application_name text DEFAULT NULL::text, object_name text DEFAULT NULL::text, object_id text DEFAULT NULL::text) RETURNS text
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
DECLARE
    v_workflow_id TEXT;
    v_serialized_inputs TEXT;
    v_owner_xid TEXT;
    v_recovery_attempts INT4 := 0;
    v_priority INT4;
    v_status TEXT;
BEGIN

    -- Validate required parameters
    IF workflow_name IS NULL OR workflow_name = '' THEN
        RAISE EXCEPTION 'Workflow name cannot be null or empty';
    END IF;
    IF queue_name IS NULL OR queue_name = '' THEN
        RAISE EXCEPTION 'Queue name cannot be null or empty';
    END IF;
    IF named_args IS NOT NULL AND jsonb_typeof(named_args::jsonb) != 'object' THEN
        RAISE EXCEPTION 'Named args must be a JSON object';
    END IF;
    IF workflow_id IS NOT NULL AND workflow_id = '' THEN
        RAISE EXCEPTION 'Workflow ID cannot be an empty string if provided.';
    END IF;
    IF delay_until_epoch_ms IS NOT NULL AND delay_until_epoch_ms < 0 THEN
        RAISE EXCEPTION 'delay_until_epoch_ms must be >= 0';
    END IF;
    IF (object_name IS NULL) != (object_id IS NULL) THEN
        RAISE EXCEPTION 'object_name and object_id must be given together';
    END IF;
    IF object_name = '' OR object_id = '' THEN
        RAISE EXCEPTION 'object_name and object_id cannot be empty strings';
    END IF;
    IF object_name IS NOT NULL AND (class_name IS NOT NULL OR config_name IS NOT NULL) THEN
        RAISE EXCEPTION 'object_name and object_id cannot be combined with class_name or config_name';
    END IF;

    v_workflow_id := COALESCE(workflow_id, gen_random_uuid()::TEXT);
    v_owner_xid := gen_random_uuid()::TEXT;
    v_priority := COALESCE(priority, 0);
    v_serialized_inputs := json_build_object(
        'positionalArgs', positional_args,
        'namedArgs', named_args
    )::TEXT;
    v_status := CASE WHEN delay_until_epoch_ms IS NULL THEN 'ENQUEUED' ELSE 'DELAYED' END;

    INSERT INTO "dbos".workflow_status (
        workflow_uuid, status,
        name, class_name, config_name,
        queue_name, deduplication_id, priority, queue_partition_key,
        application_version,
        recovery_attempts,
        workflow_timeout_ms, workflow_deadline_epoch_ms,
        parent_workflow_id, owner_xid, serialization,
        authenticated_user, authenticated_roles,
        delay_until_epoch_ms, application_name,
        object_name, object_id
    ) VALUES (
        v_workflow_id, v_status,
        workflow_name, class_name, config_name,
        queue_name, deduplication_id, v_priority, queue_partition_key,
        app_version,
        v_recovery_attempts,
        timeout_ms, deadline_epoch_ms,
        NULL, v_owner_xid, 'portable_json',
        authenticated_user, authenticated_roles,
        delay_until_epoch_ms, application_name,
        object_name, object_id
    )
    ON CONFLICT (workflow_uuid)
    DO UPDATE SET
        updated_at = EXCLUDED.updated_at;

    INSERT INTO "dbos".workflow_input (
        workflow_uuid, inputs
    ) VALUES (
        v_workflow_id, v_serialized_inputs
    )
    ON CONFLICT (workflow_uuid) DO NOTHING;

    RETURN v_workflow_id;

EXCEPTION
    WHEN unique_violation THEN
        RAISE EXCEPTION 'DBOS queue duplicated'
            USING DETAIL = format('Workflow %s with queue %s and deduplication ID %s already exists', v_workflow_id, queue_name, deduplication_id),
                ERRCODE = 'unique_violation';
END;
$$;


ALTER FUNCTION dbos.enqueue_workflow(workflow_name text, queue_name text, positional_args json[], named_args json, class_name text, config_name text, workflow_id text, app_version text, timeout_ms bigint, deadline_epoch_ms bigint, deduplication_id text, priority integer, queue_partition_key text, authenticated_user text, authenticated_roles text, delay_until_epoch_ms bigint, application_name text, object_name text, object_id text) OWNER TO sabr;

--
-- Name: notifications_function(); Type: FUNCTION; Schema: dbos; Owner: sabr
--

CREATE FUNCTION dbos.notifications_function() RETURNS trigger
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
DECLARE
    payload text := NEW.destination_uuid || '::' || NEW.topic;
BEGIN
    PERFORM pg_notify('dbos_notifications_channel', payload);
    RETURN NEW;
END;
$$;


ALTER FUNCTION dbos.notifications_function() OWNER TO sabr;

--
-- Name: send_message(text, json, text, text); Type: FUNCTION; Schema: dbos; Owner: sabr
--

CREATE FUNCTION dbos.send_message(destination_id text, message json, topic text DEFAULT NULL::text, message_id text DEFAULT NULL::text) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
DECLARE
    v_topic TEXT := COALESCE(topic, '__null__topic__');
    v_message_id TEXT := COALESCE(message_id, gen_random_uuid()::TEXT);
BEGIN
    INSERT INTO "dbos".notifications (
        destination_uuid, topic, message, message_uuid, serialization
    ) VALUES (
        destination_id, v_topic, message, v_message_id, 'portable_json'
    )
    ON CONFLICT (message_uuid) DO NOTHING;
    UPDATE "dbos".workflow_status
    -- Status is tested in SET, not WHERE, so the planner cannot scan idx_workflow_status_suspended.
    SET delay_until_epoch_ms = CASE WHEN status = 'SUSPENDED' THEN 0 ELSE delay_until_epoch_ms END
    WHERE workflow_uuid = destination_id
        AND suspend_key = v_topic;
EXCEPTION
    WHEN foreign_key_violation THEN
        RAISE EXCEPTION 'DBOS non-existent workflow'
            USING DETAIL = format('Destination workflow %s does not exist', destination_id),
                ERRCODE = 'foreign_key_violation';
END;
$$;


ALTER FUNCTION dbos.send_message(destination_id text, message json, topic text, message_id text) OWNER TO sabr;

SET default_tablespace = '';

SET default_table_access_method = heap;

--
-- Name: application_versions; Type: TABLE; Schema: dbos; Owner: sabr
--

CREATE TABLE dbos.application_versions (
    version_id text NOT NULL,
    version_name text NOT NULL,
    version_timestamp bigint DEFAULT ((EXTRACT(epoch FROM now()) * 1000.0))::bigint NOT NULL,
    created_at bigint DEFAULT ((EXTRACT(epoch FROM now()) * 1000.0))::bigint NOT NULL,
    application_name text
);


ALTER TABLE dbos.application_versions OWNER TO sabr;

--
-- Name: dbos_migrations; Type: TABLE; Schema: dbos; Owner: sabr
--

CREATE TABLE dbos.dbos_migrations (
    version bigint NOT NULL
);


ALTER TABLE dbos.dbos_migrations OWNER TO sabr;

--
-- Name: durable_object_state; Type: TABLE; Schema: dbos; Owner: sabr
--

CREATE TABLE dbos.durable_object_state (
    application_name text NOT NULL,
    object_name text NOT NULL,
    object_id text NOT NULL,
    key text NOT NULL,
    value text NOT NULL,
    serialization text,
    updated_at bigint DEFAULT ((EXTRACT(epoch FROM clock_timestamp()) * 1000.0))::bigint NOT NULL
);


ALTER TABLE dbos.durable_object_state OWNER TO sabr;

--
-- Name: event_dispatch_kv; Type: TABLE; Schema: dbos; Owner: sabr
--

CREATE TABLE dbos.event_dispatch_kv (
    service_name text NOT NULL,
    workflow_fn_name text NOT NULL,
    key text NOT NULL,
    value text,
    update_seq numeric(38,0),
    update_time numeric(38,15)
);


ALTER TABLE dbos.event_dispatch_kv OWNER TO sabr;

--
-- Name: external_objects; Type: TABLE; Schema: dbos; Owner: sabr
--

CREATE TABLE dbos.external_objects (
    object_key text NOT NULL,
    store_id text NOT NULL,
    workflow_uuid text NOT NULL,
    created_at bigint NOT NULL
);


ALTER TABLE dbos.external_objects OWNER TO sabr;

--
-- Name: notifications; Type: TABLE; Schema: dbos; Owner: sabr
--

CREATE TABLE dbos.notifications (
    message_uuid text DEFAULT gen_random_uuid() NOT NULL,
    destination_uuid text NOT NULL,
    topic text,
    message text NOT NULL,
    created_at_epoch_ms bigint DEFAULT ((EXTRACT(epoch FROM now()) * 1000.0))::bigint NOT NULL,
    serialization text,
    consumed boolean DEFAULT false NOT NULL,
    consumed_by_function_id integer
);


ALTER TABLE dbos.notifications OWNER TO sabr;

--
-- Name: operation_outputs; Type: TABLE; Schema: dbos; Owner: sabr
--

CREATE TABLE dbos.operation_outputs (
    workflow_uuid text NOT NULL,
    function_id integer NOT NULL,
    function_name text DEFAULT ''::text NOT NULL,
    output text,
    error text,
    child_workflow_id text,
    started_at_epoch_ms bigint,
    completed_at_epoch_ms bigint,
    serialization text,
    application_name text,
    retention_timestamp bigint DEFAULT ((EXTRACT(epoch FROM now()) * 1000.0))::bigint NOT NULL
);


ALTER TABLE dbos.operation_outputs OWNER TO sabr;

--
-- Name: queues; Type: TABLE; Schema: dbos; Owner: sabr
--

CREATE TABLE dbos.queues (
    queue_id text DEFAULT (gen_random_uuid())::text NOT NULL,
    name text NOT NULL,
    concurrency integer,
    worker_concurrency integer,
    rate_limit_max integer,
    rate_limit_period_sec double precision,
    priority_enabled boolean DEFAULT false NOT NULL,
    partition_queue boolean DEFAULT false NOT NULL,
    polling_interval_sec double precision DEFAULT 1.0 NOT NULL,
    created_at bigint DEFAULT ((EXTRACT(epoch FROM now()) * 1000.0))::bigint NOT NULL,
    updated_at bigint DEFAULT ((EXTRACT(epoch FROM now()) * 1000.0))::bigint NOT NULL,
    application_name text,
    partition_concurrency integer,
    partition_worker_concurrency integer,
    partition_rate_limit_max integer,
    partition_rate_limit_period_sec double precision
);


ALTER TABLE dbos.queues OWNER TO sabr;

--
-- Name: streams; Type: TABLE; Schema: dbos; Owner: sabr
--

CREATE TABLE dbos.streams (
    workflow_uuid text NOT NULL,
    key text NOT NULL,
    value text NOT NULL,
    "offset" integer NOT NULL,
    function_id integer DEFAULT 0 NOT NULL,
    serialization text
);


ALTER TABLE dbos.streams OWNER TO sabr;

--
-- Name: workflow_events; Type: TABLE; Schema: dbos; Owner: sabr
--

CREATE TABLE dbos.workflow_events (
    workflow_uuid text NOT NULL,
    key text NOT NULL,
    value text NOT NULL,
    serialization text
);


ALTER TABLE dbos.workflow_events OWNER TO sabr;

--
-- Name: workflow_events_history; Type: TABLE; Schema: dbos; Owner: sabr
--

CREATE TABLE dbos.workflow_events_history (
    workflow_uuid text NOT NULL,
    function_id integer NOT NULL,
    key text NOT NULL,
    value text NOT NULL,
    serialization text
);


ALTER TABLE dbos.workflow_events_history OWNER TO sabr;

--
-- Name: workflow_input; Type: TABLE; Schema: dbos; Owner: sabr
--

CREATE TABLE dbos.workflow_input (
    workflow_uuid text NOT NULL,
    inputs text,
    retention_timestamp bigint DEFAULT ((EXTRACT(epoch FROM clock_timestamp()) * 1000.0))::bigint NOT NULL
);


ALTER TABLE dbos.workflow_input OWNER TO sabr;

--
-- Name: workflow_output; Type: TABLE; Schema: dbos; Owner: sabr
--

CREATE TABLE dbos.workflow_output (
    workflow_uuid text NOT NULL,
    output text,
    error text,
    retention_timestamp bigint DEFAULT ((EXTRACT(epoch FROM now()) * 1000.0))::bigint NOT NULL
);


ALTER TABLE dbos.workflow_output OWNER TO sabr;

--
-- Name: workflow_schedules; Type: TABLE; Schema: dbos; Owner: sabr
--

CREATE TABLE dbos.workflow_schedules (
    schedule_id text NOT NULL,
    schedule_name text NOT NULL,
    workflow_name text NOT NULL,
    workflow_class_name text,
    schedule text NOT NULL,
    status text DEFAULT 'ACTIVE'::text NOT NULL,
    context text NOT NULL,
    last_fired_at text,
    automatic_backfill boolean DEFAULT false NOT NULL,
    cron_timezone text,
    queue_name text,
    application_name text,
    object_name text,
    object_id text,
    queue_partition_key text
);


ALTER TABLE dbos.workflow_schedules OWNER TO sabr;

--
-- Name: workflow_status; Type: TABLE; Schema: dbos; Owner: sabr
--

CREATE TABLE dbos.workflow_status (
    workflow_uuid text NOT NULL,
    status text,
    name text,
    authenticated_user text,
    assumed_role text,
    authenticated_roles text,
    request text,
    output text,
    error text,
    executor_id text,
    created_at bigint DEFAULT ((EXTRACT(epoch FROM clock_timestamp()) * 1000.0))::bigint NOT NULL,
    updated_at bigint DEFAULT ((EXTRACT(epoch FROM clock_timestamp()) * 1000.0))::bigint NOT NULL,
    application_version text,
    application_id text,
    class_name character varying(255) DEFAULT NULL::character varying,
    config_name character varying(255) DEFAULT NULL::character varying,
    recovery_attempts bigint DEFAULT 0,
    queue_name text,
    workflow_timeout_ms bigint,
    workflow_deadline_epoch_ms bigint,
    inputs text,
    started_at_epoch_ms bigint,
    deduplication_id text,
    priority integer DEFAULT 0 NOT NULL,
    queue_partition_key text,
    forked_from text,
    owner_xid text,
    parent_workflow_id text,
    serialization text,
    delay_until_epoch_ms bigint,
    was_forked_from boolean DEFAULT false NOT NULL,
    rate_limited boolean DEFAULT false NOT NULL,
    completed_at bigint,
    attributes jsonb,
    schedule_name text,
    debounce_deadline_epoch_ms bigint,
    is_debounced boolean DEFAULT false NOT NULL,
    application_name text,
    creator_xid text,
    suspend_key text,
    archive_pending boolean,
    result_waiter_ids text[],
    object_name text,
    object_id text
);


ALTER TABLE dbos.workflow_status OWNER TO sabr;

--
-- Name: sabr_documents; Type: TABLE; Schema: public; Owner: sabr
--

CREATE TABLE public.sabr_documents (
    job_id text NOT NULL,
    plan text NOT NULL,
    result text
);


ALTER TABLE public.sabr_documents OWNER TO sabr;

--
-- Name: sabr_jobs; Type: TABLE; Schema: public; Owner: sabr
--

CREATE TABLE public.sabr_jobs (
    id text NOT NULL,
    owner text NOT NULL,
    idempotency_key text,
    plan_digest text NOT NULL,
    status text NOT NULL,
    smile_count integer NOT NULL,
    smiles_done integer NOT NULL,
    created_at double precision NOT NULL,
    finished_at double precision,
    error text
);


ALTER TABLE public.sabr_jobs OWNER TO sabr;

--
-- Name: sabr_pieces; Type: TABLE; Schema: public; Owner: sabr
--

CREATE TABLE public.sabr_pieces (
    job_id text NOT NULL,
    number integer NOT NULL,
    borrows boolean NOT NULL,
    indices text NOT NULL,
    attempts integer NOT NULL,
    results text
);


ALTER TABLE public.sabr_pieces OWNER TO sabr;

--
-- Name: sabr_workers; Type: TABLE; Schema: public; Owner: sabr
--

CREATE TABLE public.sabr_workers (
    id text NOT NULL,
    beats bigint NOT NULL
);


ALTER TABLE public.sabr_workers OWNER TO sabr;

--
-- Data for Name: application_versions; Type: TABLE DATA; Schema: dbos; Owner: sabr
--

COPY dbos.application_versions (version_id, version_name, version_timestamp, created_at, application_name) FROM stdin;
441357ea-f921-4399-bfcd-77ebdb7272ec	1	1797759510442	1797759510442	sabr
\.


--
-- Data for Name: dbos_migrations; Type: TABLE DATA; Schema: dbos; Owner: sabr
--

COPY dbos.dbos_migrations (version) FROM stdin;
142
\.


--
-- Data for Name: durable_object_state; Type: TABLE DATA; Schema: dbos; Owner: sabr
--

COPY dbos.durable_object_state (application_name, object_name, object_id, key, value, serialization, updated_at) FROM stdin;
\.


--
-- Data for Name: event_dispatch_kv; Type: TABLE DATA; Schema: dbos; Owner: sabr
--

COPY dbos.event_dispatch_kv (service_name, workflow_fn_name, key, value, update_seq, update_time) FROM stdin;
\.


--
-- Data for Name: external_objects; Type: TABLE DATA; Schema: dbos; Owner: sabr
--

COPY dbos.external_objects (object_key, store_id, workflow_uuid, created_at) FROM stdin;
\.


--
-- Data for Name: notifications; Type: TABLE DATA; Schema: dbos; Owner: sabr
--

COPY dbos.notifications (message_uuid, destination_uuid, topic, message, created_at_epoch_ms, serialization, consumed, consumed_by_function_id) FROM stdin;
\.


--
-- Data for Name: operation_outputs; Type: TABLE DATA; Schema: dbos; Owner: sabr
--

COPY dbos.operation_outputs (workflow_uuid, function_id, function_name, output, error, child_workflow_id, started_at_epoch_ms, completed_at_epoch_ms, serialization, application_name, retention_timestamp) FROM stdin;
\.


--
-- Data for Name: queues; Type: TABLE DATA; Schema: dbos; Owner: sabr
--

COPY dbos.queues (queue_id, name, concurrency, worker_concurrency, rate_limit_max, rate_limit_period_sec, priority_enabled, partition_queue, polling_interval_sec, created_at, updated_at, application_name, partition_concurrency, partition_worker_concurrency, partition_rate_limit_max, partition_rate_limit_period_sec) FROM stdin;
9450c231-540e-41c1-9ee5-c99fac7c47ab	pieces	\N	1	\N	\N	t	f	0.05	1797759510392	1797759520063	sabr	\N	\N	\N	\N
\.


--
-- Data for Name: streams; Type: TABLE DATA; Schema: dbos; Owner: sabr
--

COPY dbos.streams (workflow_uuid, key, value, "offset", function_id, serialization) FROM stdin;
\.


--
-- Data for Name: workflow_events; Type: TABLE DATA; Schema: dbos; Owner: sabr
--

COPY dbos.workflow_events (workflow_uuid, key, value, serialization) FROM stdin;
\.


--
-- Data for Name: workflow_events_history; Type: TABLE DATA; Schema: dbos; Owner: sabr
--

COPY dbos.workflow_events_history (workflow_uuid, function_id, key, value, serialization) FROM stdin;
\.


--
-- Data for Name: workflow_input; Type: TABLE DATA; Schema: dbos; Owner: sabr
--

COPY dbos.workflow_input (workflow_uuid, inputs, retention_timestamp) FROM stdin;
1032ccd5-8fd0-4f65-8d3b-64fd8bfb807a:0	{"namedArgs":{},"positionalArgs":["1032ccd5-8fd0-4f65-8d3b-64fd8bfb807a",0]}	1797759526850
1032ccd5-8fd0-4f65-8d3b-64fd8bfb807a:1	{"namedArgs":{},"positionalArgs":["1032ccd5-8fd0-4f65-8d3b-64fd8bfb807a",1]}	1797759526853
\.


--
-- Data for Name: workflow_output; Type: TABLE DATA; Schema: dbos; Owner: sabr
--

COPY dbos.workflow_output (workflow_uuid, output, error, retention_timestamp) FROM stdin;
\.


--
-- Data for Name: workflow_schedules; Type: TABLE DATA; Schema: dbos; Owner: sabr
--

COPY dbos.workflow_schedules (schedule_id, schedule_name, workflow_name, workflow_class_name, schedule, status, context, last_fired_at, automatic_backfill, cron_timezone, queue_name, application_name, object_name, object_id, queue_partition_key) FROM stdin;
\.


--
-- Data for Name: workflow_status; Type: TABLE DATA; Schema: dbos; Owner: sabr
--

COPY dbos.workflow_status (workflow_uuid, status, name, authenticated_user, assumed_role, authenticated_roles, request, output, error, executor_id, created_at, updated_at, application_version, application_id, class_name, config_name, recovery_attempts, queue_name, workflow_timeout_ms, workflow_deadline_epoch_ms, inputs, started_at_epoch_ms, deduplication_id, priority, queue_partition_key, forked_from, owner_xid, parent_workflow_id, serialization, delay_until_epoch_ms, was_forked_from, rate_limited, completed_at, attributes, schedule_name, debounce_deadline_epoch_ms, is_debounced, application_name, creator_xid, suspend_key, archive_pending, result_waiter_ids, object_name, object_id) FROM stdin;
1032ccd5-8fd0-4f65-8d3b-64fd8bfb807a:0	ENQUEUED	fit_piece	\N	\N	\N	\N	\N	\N	\N	1797759526847	1797759526847	1	\N	\N	\N	0	pieces	\N	\N	\N	\N	\N	0	\N	\N	\N	\N	portable_json	\N	f	f	\N	null	\N	\N	f	sabr	d5f95734-d779-4235-bce8-50c8cb81096e	\N	\N	\N	\N	\N
1032ccd5-8fd0-4f65-8d3b-64fd8bfb807a:1	ENQUEUED	fit_piece	\N	\N	\N	\N	\N	\N	\N	1797759526852	1797759526852	1	\N	\N	\N	0	pieces	\N	\N	\N	\N	\N	0	\N	\N	\N	\N	portable_json	\N	f	f	\N	null	\N	\N	f	sabr	c6c1053b-5d8a-42ff-81a1-f048d0d2a6a1	\N	\N	\N	\N	\N
\.


--
-- Data for Name: sabr_documents; Type: TABLE DATA; Schema: public; Owner: sabr
--

COPY public.sabr_documents (job_id, plan, result) FROM stdin;
23e4cb87-cfd9-4d56-a84b-0ef6d14f4c34	{"format_version":1,"options":{"weights":"uniform","match_atm":false,"parametrization":"reduced","model":{"type":"mixture"}},"smiles":[{"expiry":1.0,"tenor":"2Y","forward":-0.00102,"strikes":[-0.01102,-0.00602,-0.00352,-0.00102,0.00148,0.00398,0.00898,0.01898],"normal_vols":[0.00428,0.00391,0.00399,0.00429,0.00472,0.0052,0.00621,0.00817]},{"expiry":1.0,"tenor":"5Y","forward":0.00138,"strikes":[-0.00862,-0.00362,-0.00112,0.00138,0.00388,0.00638,0.01138,0.02138],"normal_vols":[0.00494,0.00456,0.0046,0.00483,0.00519,0.00563,0.00659,0.00851]},{"expiry":1.0,"tenor":"10Y","forward":0.0045,"strikes":[-0.0055,-0.0005,0.002,0.0045,0.007,0.0095,0.0145,0.0245],"normal_vols":[0.00586,0.00541,0.00537,0.00548,0.00574,0.00609,0.00694,0.00877]},{"expiry":2.0,"tenor":"2Y","forward":0.00063,"strikes":[-0.00937,-0.00437,-0.00187,0.00063,0.00313,0.00563,0.01063,0.02063],"normal_vols":[0.00451,0.00444,0.00458,0.00483,0.00516,0.00552,0.0063,0.00787]},{"expiry":2.0,"tenor":"5Y","forward":0.00274,"strikes":[0.00274],"normal_vols":[0.00527]},{"expiry":2.0,"tenor":"10Y","forward":0.0055,"strikes":[-0.0045,0.0005,0.003,0.0055,0.008,0.0105,0.0155,0.0255],"normal_vols":[0.0059,0.00568,0.00569,0.00579,0.00598,0.00623,0.00684,0.00825]}],"warnings":[]}	{"format_version":1,"smiles":[{"expiry":1.0,"tenor":"2Y","forward":-0.00102,"model":{"type":"mixture","method":"analytic","alpha1":0.0042390613937811124,"beta1":0.0014521057720642712,"nu1":0.6460193834031257,"alpha2":0.0041968734841482625,"rho2":0.5013764454860947,"nu2":0.6469588360632611,"p":0.018086585053937787},"errors_bp":[0.0027149344750381638,-0.014205042043720709,0.02838185270398648,-0.011036893116898872,-0.03302641293896624,0.01879878107158804,0.01939976289356063,-0.010352557891848968],"rms_bp":0.019570900074713377,"converged":true,"warnings":[],"strikes":[-0.01102,-0.00602,-0.00352,-0.00102,0.00148,0.00398,0.00898,0.01898],"violations":[]},{"expiry":1.0,"tenor":"5Y","forward":0.00138,"model":{"type":"mixture","method":"analytic","alpha1":0.004774121042238059,"beta1":0.0021846712197634466,"nu1":0.6468049773509925,"alpha2":0.0047059250065322545,"rho2":0.41153294296289705,"nu2":0.6482211273920485,"p":0.027168267430785487},"errors_bp":[-0.00578238336831384,0.0014628754757377294,0.0132501474686339,-0.015286118625022771,0.0187437436228316,-0.000534767768105987,-0.028674870328629712,0.015218258234833693],"rms_bp":0.015207996524298238,"converged":true,"warnings":[],"strikes":[-0.00862,-0.00362,-0.00112,0.00138,0.00388,0.00638,0.01138,0.02138],"violations":[]},{"expiry":1.0,"tenor":"10Y","forward":0.0045,"model":{"type":"mixture","method":"analytic","alpha1":0.005459452617063027,"beta1":0.0048591464646717255,"nu1":0.6460956917269273,"alpha2":0.0053179679663129305,"rho2":0.2591945260431444,"nu2":0.6492504949742678,"p":0.03299762031306513},"errors_bp":[-0.00014282562784372066,0.0094930062206032,-0.024604525085472617,0.02580043177539959,-0.017673449126086316,0.009953462915355399,-0.0025878810149589787,-0.00013744685943214985],"rms_bp":0.014913587548564353,"converged":true,"warnings":[],"strikes":[-0.0055,-0.0005,0.002,0.0045,0.007,0.0095,0.0145,0.0245],"violations":[]},{"expiry":2.0,"tenor":"2Y","forward":0.00063,"model":{"type":"mixture","method":"analytic","alpha1":0.004702449832817627,"beta1":0.0,"nu1":0.5102315651030812,"alpha2":0.004702449832817627,"rho2":0.49121987867691874,"nu2":0.5102315651030812,"p":0.0},"errors_bp":[-0.0024351409483834574,-0.007537155101537685,0.01611496612973287,0.02179240179349222,-0.0411121038903714,0.008249875312780694,0.0009950203113274353,0.0032599341491350298],"rms_bp":0.01791375970029861,"converged":true,"warnings":[{"code":"at_bound","message":"The fit ends on a bound of the search: beta1 = 0."}],"strikes":[-0.00937,-0.00437,-0.00187,0.00063,0.00313,0.00563,0.01063,0.02063],"violations":[]},{"expiry":2.0,"tenor":"5Y","forward":0.00274,"model":{"type":"mixture","method":"analytic","alpha1":0.0053707089219141475,"beta1":0.008552042415527558,"nu1":0.5092346948409622,"alpha2":0.005106450772412639,"rho2":0.43037117210092257,"nu2":0.5136272569279813,"p":0.06725291279736624},"errors_bp":[8.673617379884035e-15],"rms_bp":8.673617379884035e-15,"converged":true,"warnings":[{"code":"borrowed_shape","message":"Only the money is quoted. The neighbours' shape is fitted to 0.012 bp."}],"strikes":[0.00274],"violations":[]},{"expiry":2.0,"tenor":"10Y","forward":0.0055,"model":{"type":"mixture","method":"analytic","alpha1":0.005753554132894817,"beta1":0.0058276762630428,"nu1":0.5058928907146749,"alpha2":0.005581716426720575,"rho2":0.2614459591486048,"nu2":0.508858352456537,"p":0.04256296543672799},"errors_bp":[0.026138472790371292,-0.036840790228450174,-0.01705234048600228,0.02705362014327785,-0.008010989918112027,-0.010811523633727851,0.045984207008966174,-0.0248620386079923],"rms_bp":0.027333307346798688,"converged":true,"warnings":[],"strikes":[-0.0045,0.0005,0.003,0.0055,0.008,0.0105,0.0155,0.0255],"violations":[]}],"summary":{"fitted":6,"failed":0,"not_converged":0,"mean_rms_bp":0.01582325853244699,"max_rms_bp":0.027333307346798688,"worst":[{"expiry":2.0,"tenor":"10Y","rms_bp":0.027333307346798688},{"expiry":1.0,"tenor":"2Y","rms_bp":0.019570900074713377},{"expiry":2.0,"tenor":"2Y","rms_bp":0.01791375970029861},{"expiry":1.0,"tenor":"5Y","rms_bp":0.015207996524298238},{"expiry":1.0,"tenor":"10Y","rms_bp":0.014913587548564353}],"butterfly_arbitrage":[],"calendar_arbitrage":[]},"warnings":[]}
1032ccd5-8fd0-4f65-8d3b-64fd8bfb807a	{"format_version":1,"options":{"weights":"uniform","match_atm":false,"parametrization":"full","model":{"type":"mixture"}},"smiles":[{"expiry":1.0,"tenor":"2Y","forward":-0.00102,"strikes":[-0.01102,-0.00602,-0.00352,-0.00102,0.00148,0.00398,0.00898,0.01898],"normal_vols":[0.00428,0.00391,0.00399,0.00429,0.00472,0.0052,0.00621,0.00817]},{"expiry":1.0,"tenor":"5Y","forward":0.00138,"strikes":[-0.00862,-0.00362,-0.00112,0.00138,0.00388,0.00638,0.01138,0.02138],"normal_vols":[0.00494,0.00456,0.0046,0.00483,0.00519,0.00563,0.00659,0.00851]},{"expiry":1.0,"tenor":"10Y","forward":0.0045,"strikes":[-0.0055,-0.0005,0.002,0.0045,0.007,0.0095,0.0145,0.0245],"normal_vols":[0.00586,0.00541,0.00537,0.00548,0.00574,0.00609,0.00694,0.00877]},{"expiry":2.0,"tenor":"2Y","forward":0.00063,"strikes":[-0.00937,-0.00437,-0.00187,0.00063,0.00313,0.00563,0.01063,0.02063],"normal_vols":[0.00451,0.00444,0.00458,0.00483,0.00516,0.00552,0.0063,0.00787]},{"expiry":2.0,"tenor":"5Y","forward":0.00274,"strikes":[0.00274],"normal_vols":[0.00527]},{"expiry":2.0,"tenor":"10Y","forward":0.0055,"strikes":[-0.0045,0.0005,0.003,0.0055,0.008,0.0105,0.0155,0.0255],"normal_vols":[0.0059,0.00568,0.00569,0.00579,0.00598,0.00623,0.00684,0.00825]}],"warnings":[]}	\N
\.


--
-- Data for Name: sabr_jobs; Type: TABLE DATA; Schema: public; Owner: sabr
--

COPY public.sabr_jobs (id, owner, idempotency_key, plan_digest, status, smile_count, smiles_done, created_at, finished_at, error) FROM stdin;
23e4cb87-cfd9-4d56-a84b-0ef6d14f4c34		finished-cube	0f8b30b7d560fe22dac1c56ea2aad8073552cfec070eeee86499d9574c8fa138	succeeded	6	6	1797759509.4183245	1797759511.2117205	\N
1032ccd5-8fd0-4f65-8d3b-64fd8bfb807a		queued-cube	94d0fac0e801e1a5cfcbc6fb8a6d06b8102fa762b0ac4ea2763243874c32be0f	queued	6	0	1797759526.8267515	\N	\N
\.


--
-- Data for Name: sabr_pieces; Type: TABLE DATA; Schema: public; Owner: sabr
--

COPY public.sabr_pieces (job_id, number, borrows, indices, attempts, results) FROM stdin;
1032ccd5-8fd0-4f65-8d3b-64fd8bfb807a	0	f	[0,1,2,3]	0	\N
1032ccd5-8fd0-4f65-8d3b-64fd8bfb807a	1	f	[5]	0	\N
1032ccd5-8fd0-4f65-8d3b-64fd8bfb807a	2	t	[4]	0	\N
\.


--
-- Data for Name: sabr_workers; Type: TABLE DATA; Schema: public; Owner: sabr
--

COPY public.sabr_workers (id, beats) FROM stdin;
\.


--
-- Name: application_versions application_versions_pkey; Type: CONSTRAINT; Schema: dbos; Owner: sabr
--

ALTER TABLE ONLY dbos.application_versions
    ADD CONSTRAINT application_versions_pkey PRIMARY KEY (version_id);


--
-- Name: application_versions application_versions_version_name_key; Type: CONSTRAINT; Schema: dbos; Owner: sabr
--

ALTER TABLE ONLY dbos.application_versions
    ADD CONSTRAINT application_versions_version_name_key UNIQUE (version_name);


--
-- Name: dbos_migrations dbos_migrations_pkey; Type: CONSTRAINT; Schema: dbos; Owner: sabr
--

ALTER TABLE ONLY dbos.dbos_migrations
    ADD CONSTRAINT dbos_migrations_pkey PRIMARY KEY (version);


--
-- Name: durable_object_state durable_object_state_pkey; Type: CONSTRAINT; Schema: dbos; Owner: sabr
--

ALTER TABLE ONLY dbos.durable_object_state
    ADD CONSTRAINT durable_object_state_pkey PRIMARY KEY (application_name, object_name, object_id, key);


--
-- Name: event_dispatch_kv event_dispatch_kv_pkey; Type: CONSTRAINT; Schema: dbos; Owner: sabr
--

ALTER TABLE ONLY dbos.event_dispatch_kv
    ADD CONSTRAINT event_dispatch_kv_pkey PRIMARY KEY (service_name, workflow_fn_name, key);


--
-- Name: external_objects external_objects_pkey; Type: CONSTRAINT; Schema: dbos; Owner: sabr
--

ALTER TABLE ONLY dbos.external_objects
    ADD CONSTRAINT external_objects_pkey PRIMARY KEY (store_id, object_key);


--
-- Name: notifications notifications_pkey; Type: CONSTRAINT; Schema: dbos; Owner: sabr
--

ALTER TABLE ONLY dbos.notifications
    ADD CONSTRAINT notifications_pkey PRIMARY KEY (message_uuid);


--
-- Name: operation_outputs operation_outputs_pkey; Type: CONSTRAINT; Schema: dbos; Owner: sabr
--

ALTER TABLE ONLY dbos.operation_outputs
    ADD CONSTRAINT operation_outputs_pkey PRIMARY KEY (workflow_uuid, function_id);


--
-- Name: queues queues_name_key; Type: CONSTRAINT; Schema: dbos; Owner: sabr
--

ALTER TABLE ONLY dbos.queues
    ADD CONSTRAINT queues_name_key UNIQUE (name);


--
-- Name: queues queues_pkey; Type: CONSTRAINT; Schema: dbos; Owner: sabr
--

ALTER TABLE ONLY dbos.queues
    ADD CONSTRAINT queues_pkey PRIMARY KEY (queue_id);


--
-- Name: streams streams_pkey; Type: CONSTRAINT; Schema: dbos; Owner: sabr
--

ALTER TABLE ONLY dbos.streams
    ADD CONSTRAINT streams_pkey PRIMARY KEY (workflow_uuid, key, "offset");


--
-- Name: workflow_events_history workflow_events_history_pkey; Type: CONSTRAINT; Schema: dbos; Owner: sabr
--

ALTER TABLE ONLY dbos.workflow_events_history
    ADD CONSTRAINT workflow_events_history_pkey PRIMARY KEY (workflow_uuid, function_id, key);


--
-- Name: workflow_events workflow_events_pkey; Type: CONSTRAINT; Schema: dbos; Owner: sabr
--

ALTER TABLE ONLY dbos.workflow_events
    ADD CONSTRAINT workflow_events_pkey PRIMARY KEY (workflow_uuid, key);


--
-- Name: workflow_input workflow_input_pkey; Type: CONSTRAINT; Schema: dbos; Owner: sabr
--

ALTER TABLE ONLY dbos.workflow_input
    ADD CONSTRAINT workflow_input_pkey PRIMARY KEY (workflow_uuid);


--
-- Name: workflow_output workflow_output_pkey; Type: CONSTRAINT; Schema: dbos; Owner: sabr
--

ALTER TABLE ONLY dbos.workflow_output
    ADD CONSTRAINT workflow_output_pkey PRIMARY KEY (workflow_uuid);


--
-- Name: workflow_schedules workflow_schedules_pkey; Type: CONSTRAINT; Schema: dbos; Owner: sabr
--

ALTER TABLE ONLY dbos.workflow_schedules
    ADD CONSTRAINT workflow_schedules_pkey PRIMARY KEY (schedule_id);


--
-- Name: workflow_schedules workflow_schedules_schedule_name_key; Type: CONSTRAINT; Schema: dbos; Owner: sabr
--

ALTER TABLE ONLY dbos.workflow_schedules
    ADD CONSTRAINT workflow_schedules_schedule_name_key UNIQUE (schedule_name);


--
-- Name: workflow_status workflow_status_pkey; Type: CONSTRAINT; Schema: dbos; Owner: sabr
--

ALTER TABLE ONLY dbos.workflow_status
    ADD CONSTRAINT workflow_status_pkey PRIMARY KEY (workflow_uuid);


--
-- Name: sabr_documents sabr_documents_pkey; Type: CONSTRAINT; Schema: public; Owner: sabr
--

ALTER TABLE ONLY public.sabr_documents
    ADD CONSTRAINT sabr_documents_pkey PRIMARY KEY (job_id);


--
-- Name: sabr_jobs sabr_jobs_owner_idempotency_key_key; Type: CONSTRAINT; Schema: public; Owner: sabr
--

ALTER TABLE ONLY public.sabr_jobs
    ADD CONSTRAINT sabr_jobs_owner_idempotency_key_key UNIQUE (owner, idempotency_key);


--
-- Name: sabr_jobs sabr_jobs_pkey; Type: CONSTRAINT; Schema: public; Owner: sabr
--

ALTER TABLE ONLY public.sabr_jobs
    ADD CONSTRAINT sabr_jobs_pkey PRIMARY KEY (id);


--
-- Name: sabr_pieces sabr_pieces_pkey; Type: CONSTRAINT; Schema: public; Owner: sabr
--

ALTER TABLE ONLY public.sabr_pieces
    ADD CONSTRAINT sabr_pieces_pkey PRIMARY KEY (job_id, number);


--
-- Name: sabr_workers sabr_workers_pkey; Type: CONSTRAINT; Schema: public; Owner: sabr
--

ALTER TABLE ONLY public.sabr_workers
    ADD CONSTRAINT sabr_workers_pkey PRIMARY KEY (id);


--
-- Name: idx_application_versions_owner_timestamp; Type: INDEX; Schema: dbos; Owner: sabr
--

CREATE INDEX idx_application_versions_owner_timestamp ON dbos.application_versions USING btree (application_name, version_timestamp DESC);


--
-- Name: idx_application_versions_timestamp; Type: INDEX; Schema: dbos; Owner: sabr
--

CREATE INDEX idx_application_versions_timestamp ON dbos.application_versions USING btree (version_timestamp DESC);


--
-- Name: idx_external_objects_store_created_at; Type: INDEX; Schema: dbos; Owner: sabr
--

CREATE INDEX idx_external_objects_store_created_at ON dbos.external_objects USING btree (store_id, created_at);


--
-- Name: idx_operation_outputs_completed_at_function_name_v2; Type: INDEX; Schema: dbos; Owner: sabr
--

CREATE INDEX idx_operation_outputs_completed_at_function_name_v2 ON dbos.operation_outputs USING btree (completed_at_epoch_ms, function_name) INCLUDE (application_name);


--
-- Name: idx_operation_outputs_retention; Type: INDEX; Schema: dbos; Owner: sabr
--

CREATE INDEX idx_operation_outputs_retention ON dbos.operation_outputs USING btree (retention_timestamp);


--
-- Name: idx_workflow_input_retention; Type: INDEX; Schema: dbos; Owner: sabr
--

CREATE INDEX idx_workflow_input_retention ON dbos.workflow_input USING btree (retention_timestamp);


--
-- Name: idx_workflow_output_retention; Type: INDEX; Schema: dbos; Owner: sabr
--

CREATE INDEX idx_workflow_output_retention ON dbos.workflow_output USING btree (retention_timestamp);


--
-- Name: idx_workflow_status_archive_pending; Type: INDEX; Schema: dbos; Owner: sabr
--

CREATE INDEX idx_workflow_status_archive_pending ON dbos.workflow_status USING btree (application_name, completed_at, workflow_uuid) WHERE (archive_pending IS TRUE);


--
-- Name: idx_workflow_status_attributes; Type: INDEX; Schema: dbos; Owner: sabr
--

CREATE INDEX idx_workflow_status_attributes ON dbos.workflow_status USING gin (attributes) WHERE (attributes IS NOT NULL);


--
-- Name: idx_workflow_status_completed_at; Type: INDEX; Schema: dbos; Owner: sabr
--

CREATE INDEX idx_workflow_status_completed_at ON dbos.workflow_status USING btree (completed_at) WHERE (completed_at IS NOT NULL);


--
-- Name: idx_workflow_status_deadline_v2; Type: INDEX; Schema: dbos; Owner: sabr
--

CREATE INDEX idx_workflow_status_deadline_v2 ON dbos.workflow_status USING btree (workflow_deadline_epoch_ms) WHERE ((status = ANY (ARRAY['ENQUEUED'::text, 'PENDING'::text, 'DELAYED'::text, 'SUSPENDED'::text])) AND (workflow_deadline_epoch_ms IS NOT NULL));


--
-- Name: idx_workflow_status_delayed; Type: INDEX; Schema: dbos; Owner: sabr
--

CREATE INDEX idx_workflow_status_delayed ON dbos.workflow_status USING btree (delay_until_epoch_ms) WHERE (status = 'DELAYED'::text);


--
-- Name: idx_workflow_status_failed; Type: INDEX; Schema: dbos; Owner: sabr
--

CREATE INDEX idx_workflow_status_failed ON dbos.workflow_status USING btree (status, created_at) WHERE (status = ANY (ARRAY['ERROR'::text, 'CANCELLED'::text, 'MAX_RECOVERY_ATTEMPTS_EXCEEDED'::text]));


--
-- Name: idx_workflow_status_forked_from; Type: INDEX; Schema: dbos; Owner: sabr
--

CREATE INDEX idx_workflow_status_forked_from ON dbos.workflow_status USING btree (forked_from) WHERE (forked_from IS NOT NULL);


--
-- Name: idx_workflow_status_in_flight_v2; Type: INDEX; Schema: dbos; Owner: sabr
--

CREATE INDEX idx_workflow_status_in_flight_v2 ON dbos.workflow_status USING btree (queue_name, status, priority, created_at) INCLUDE (application_name) WHERE (status = ANY (ARRAY['ENQUEUED'::text, 'PENDING'::text]));


--
-- Name: idx_workflow_status_object; Type: INDEX; Schema: dbos; Owner: sabr
--

CREATE INDEX idx_workflow_status_object ON dbos.workflow_status USING btree (object_name, created_at) INCLUDE (application_name) WHERE (object_name IS NOT NULL);


--
-- Name: idx_workflow_status_object_id; Type: INDEX; Schema: dbos; Owner: sabr
--

CREATE INDEX idx_workflow_status_object_id ON dbos.workflow_status USING btree (object_id, created_at) INCLUDE (application_name) WHERE (object_id IS NOT NULL);


--
-- Name: idx_workflow_status_parent_workflow_id; Type: INDEX; Schema: dbos; Owner: sabr
--

CREATE INDEX idx_workflow_status_parent_workflow_id ON dbos.workflow_status USING btree (parent_workflow_id) WHERE (parent_workflow_id IS NOT NULL);


--
-- Name: idx_workflow_status_partition_dequeue_v3; Type: INDEX; Schema: dbos; Owner: sabr
--

CREATE INDEX idx_workflow_status_partition_dequeue_v3 ON dbos.workflow_status USING btree (queue_name, status, queue_partition_key, priority, created_at, workflow_uuid) INCLUDE (application_name) WHERE ((status = ANY (ARRAY['ENQUEUED'::text, 'PENDING'::text])) AND (queue_partition_key IS NOT NULL));


--
-- Name: idx_workflow_status_pending; Type: INDEX; Schema: dbos; Owner: sabr
--

CREATE INDEX idx_workflow_status_pending ON dbos.workflow_status USING btree (created_at) WHERE (status = 'PENDING'::text);


--
-- Name: idx_workflow_status_rate_limited; Type: INDEX; Schema: dbos; Owner: sabr
--

CREATE INDEX idx_workflow_status_rate_limited ON dbos.workflow_status USING btree (queue_name, started_at_epoch_ms) WHERE (rate_limited = true);


--
-- Name: idx_workflow_status_schedule_name; Type: INDEX; Schema: dbos; Owner: sabr
--

CREATE INDEX idx_workflow_status_schedule_name ON dbos.workflow_status USING btree (schedule_name) WHERE (schedule_name IS NOT NULL);


--
-- Name: idx_workflow_status_started_at; Type: INDEX; Schema: dbos; Owner: sabr
--

CREATE INDEX idx_workflow_status_started_at ON dbos.workflow_status USING btree (started_at_epoch_ms) WHERE (started_at_epoch_ms IS NOT NULL);


--
-- Name: idx_workflow_status_suspended; Type: INDEX; Schema: dbos; Owner: sabr
--

CREATE INDEX idx_workflow_status_suspended ON dbos.workflow_status USING btree (delay_until_epoch_ms) WHERE (status = 'SUSPENDED'::text);


--
-- Name: idx_workflow_topic; Type: INDEX; Schema: dbos; Owner: sabr
--

CREATE INDEX idx_workflow_topic ON dbos.notifications USING btree (destination_uuid, topic);


--
-- Name: uq_application_versions_owner_version; Type: INDEX; Schema: dbos; Owner: sabr
--

CREATE UNIQUE INDEX uq_application_versions_owner_version ON dbos.application_versions USING btree (application_name, version_name) WHERE (application_name IS NOT NULL);


--
-- Name: uq_application_versions_unclaimed_version; Type: INDEX; Schema: dbos; Owner: sabr
--

CREATE UNIQUE INDEX uq_application_versions_unclaimed_version ON dbos.application_versions USING btree (version_name) WHERE (application_name IS NULL);


--
-- Name: uq_workflow_status_dedup_id; Type: INDEX; Schema: dbos; Owner: sabr
--

CREATE UNIQUE INDEX uq_workflow_status_dedup_id ON dbos.workflow_status USING btree (queue_name, deduplication_id) WHERE (deduplication_id IS NOT NULL);


--
-- Name: workflow_status_created_at_index; Type: INDEX; Schema: dbos; Owner: sabr
--

CREATE INDEX workflow_status_created_at_index ON dbos.workflow_status USING btree (created_at);


--
-- Name: ix_sabr_jobs_status; Type: INDEX; Schema: public; Owner: sabr
--

CREATE INDEX ix_sabr_jobs_status ON public.sabr_jobs USING btree (status);


--
-- Name: notifications dbos_notifications_trigger; Type: TRIGGER; Schema: dbos; Owner: sabr
--

CREATE TRIGGER dbos_notifications_trigger AFTER INSERT ON dbos.notifications FOR EACH ROW EXECUTE FUNCTION dbos.notifications_function();


--
-- Name: notifications notifications_destination_uuid_fkey; Type: FK CONSTRAINT; Schema: dbos; Owner: sabr
--

ALTER TABLE ONLY dbos.notifications
    ADD CONSTRAINT notifications_destination_uuid_fkey FOREIGN KEY (destination_uuid) REFERENCES dbos.workflow_status(workflow_uuid) ON UPDATE CASCADE ON DELETE CASCADE;


--
-- Name: streams streams_workflow_uuid_fkey; Type: FK CONSTRAINT; Schema: dbos; Owner: sabr
--

ALTER TABLE ONLY dbos.streams
    ADD CONSTRAINT streams_workflow_uuid_fkey FOREIGN KEY (workflow_uuid) REFERENCES dbos.workflow_status(workflow_uuid) ON UPDATE CASCADE ON DELETE CASCADE;


--
-- Name: workflow_events_history workflow_events_history_workflow_uuid_fkey; Type: FK CONSTRAINT; Schema: dbos; Owner: sabr
--

ALTER TABLE ONLY dbos.workflow_events_history
    ADD CONSTRAINT workflow_events_history_workflow_uuid_fkey FOREIGN KEY (workflow_uuid) REFERENCES dbos.workflow_status(workflow_uuid) ON UPDATE CASCADE ON DELETE CASCADE;


--
-- Name: workflow_events workflow_events_workflow_uuid_fkey; Type: FK CONSTRAINT; Schema: dbos; Owner: sabr
--

ALTER TABLE ONLY dbos.workflow_events
    ADD CONSTRAINT workflow_events_workflow_uuid_fkey FOREIGN KEY (workflow_uuid) REFERENCES dbos.workflow_status(workflow_uuid) ON UPDATE CASCADE ON DELETE CASCADE;


--
-- PostgreSQL database dump complete
--

\unrestrict ani9U3wANeBiGmdTImnE3Wd5JgnPzHaoOcQQrTK90CD8m3aoTWmENDFRoMrCxDv

