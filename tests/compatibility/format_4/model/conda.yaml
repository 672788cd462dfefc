channels:
- conda-forge
dependencies:
- python=3.11.7
- pip<=23.2.1
- pip:
  - bdarma-ops==0.5.1
  - mlflow==3.18.2
  - numpy==2.4.6
  - pandas==3.1.2
  - scipy==1.17.1
  - holidays==0.111
name: mlflow-env
