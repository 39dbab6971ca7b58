"""The files that a Braket task leaves in S3."""


def schema(name, **content):
    return {"braketSchemaHeader": {"name": f"braket.{name}", "version": "1"}, **content}


def result_files(job, entries, timed):
    """The files under the task's folder, in the SDK's schemas. A failed entry is None."""
    task = job.payload
    identity = {"id": job.id, "deviceId": task.request["deviceArn"]}
    programs = [schema("ir.openqasm.program", source=text) for text in task.sources]
    extra = {"simulatorMetadata": {"executionDuration": 40}} if timed else {}
    if not task.is_set:
        result = schema(
            "task_result.gate_model_task_result",
            taskMetadata={**identity, "shots": task.successful},
            additionalMetadata={"action": programs[0], **extra},
        )
        return {"results.json": {**result, **entries[0]}} if entries[0] else {}
    failure = {"failureReason": "Lost calibration.", "retryable": True, "category": "DEVICE"}
    files = {
        "results.json": schema(
            "task_result.program_set_task_result",
            programResults=[f"programs/{index}/results.json" for index in range(len(entries))],
            taskMetadata="metadata.json",
            s3Location=[task.request["outputS3Bucket"], task.folder],
        ),
        "metadata.json": schema(
            "task_result.program_set_task_metadata",
            **identity,
            requestedShots=job.shots,
            successfulShots=task.successful,
            programMetadata=[{"executables": [{} if entry else failure]} for entry in entries],
            totalFailedExecutables=entries.count(None),
        ),
    }
    for index, entry in enumerate(entries):
        files[f"programs/{index}/program.json"] = programs[index]
        files[f"programs/{index}/results.json"] = schema(
            "task_result.program_result",
            executableResults=["executables/0.json"],
            source="program.json",
            additionalMetadata=extra,
        )
        files[f"programs/{index}/executables/0.json"] = schema(
            f"task_result.program_set_executable_{'result' if entry else 'failure'}",
            inputsIndex=0,
            **(entry or {"failureMetadata": failure}),
        )
    return files
