"""Many lines and shots: the plan, the work for each worker, and the store that lets a run resume.

Read campaign.py first. The science is in pipeline/.
"""
