def test_a_plain_postgres_uri_serves_as_the_tracking_store(project, postgres):
    project.configure(mlflow={"tracking_uri": postgres.get_uri()})
    assert project.config.mlflow.tracking_uri.startswith("postgresql+psycopg2://")
    ref = project.run()
    assert ([version.run_id for version in project.versions()], project.aliases()) == ([ref.run_id], {"champion": "1"})
