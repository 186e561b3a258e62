# Deployments for a process worker that has pointproc installed; `prefect deploy --all` makes them.
# A deployed run works in a folder that Prefect deletes afterwards, so the flows refuse relative paths.
name: pointproc
pull: []

deployments:
  - name: nightly
    description: Adds replications to one store every night.
    entrypoint: pointproc.flows.deployments.sweep
    parameters:
      study: rates
      store: ~/pointproc-runs/nightly.zarr
      add_replications: 10
    schedules:
      - cron: "0 2 * * *"
    concurrency_limit:
      limit: 1
      collision_strategy: ENQUEUE
    work_pool:
      name: pointproc

  - name: on-demand
    description: Runs any study, by default into ~/pointproc-runs/NAME.zarr.
    entrypoint: pointproc.flows.deployments.sweep
    parameters:
      study: smooth
    work_pool:
      name: pointproc

  - name: inbox
    description: Labels the new files in a folder every 15 minutes.
    entrypoint: pointproc.flows.deployments.predict_folder
    parameters:
      model: ~/pointproc-runs/inbox.model
      folder: ~/pointproc-runs/inbox
      out: ~/pointproc-runs/predictions
    schedules:
      - interval: 900
    concurrency_limit:
      limit: 1
      collision_strategy: CANCEL_NEW
    work_pool:
      name: pointproc

  - name: evaluate
    description: Tests methods on a file of labelled events; give it `file` and `columns`.
    entrypoint: pointproc.flows.deployments.evaluate
    work_pool:
      name: pointproc
